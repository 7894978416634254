"""Private. Files in, validated and frozen objects out."""
