"""Data held against a noise model that is fitted to them."""
