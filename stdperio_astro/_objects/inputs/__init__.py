"""The caller's input, checked and without its units."""
