"""Private. The results folder: its layout, locks and stored runs."""
