"""From samples to a periodogram: the times, the grid, and the one pipeline."""
