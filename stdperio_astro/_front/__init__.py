"""The top layer: files, terminals and figures."""
