"""The bottom layer: mathematics on plain float64 arrays, with no units and no files."""
