"""Periodograms standardized by simulated stellar noise."""
