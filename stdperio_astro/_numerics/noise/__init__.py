"""Descriptions of noise: processes fitted to training series, and covariances fitted to data."""
