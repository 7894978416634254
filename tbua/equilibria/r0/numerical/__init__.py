"""Private. R0 of a stratified or large model, as numbers, from its named form."""
