"""File formats: each becomes a sheet of columns, and nothing is decided about their meaning."""
