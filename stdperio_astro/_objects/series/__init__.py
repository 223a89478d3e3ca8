"""Data held against training series."""
