"""Private. Users' files in, validated objects out."""
