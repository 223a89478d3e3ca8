"""The middle layer: the public classes, units and input checks."""
