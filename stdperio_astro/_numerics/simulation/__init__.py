"""Noise-only draws of a search with training series, and the null laws that they give."""
