"""The detection tests, and the laws of their statistics with and without a signal."""
