"""What the methods return. Pickled results of release 0.1.0 find their classes here."""

from .detection import DetectionResult, RocCurve

__all__ = ["DetectionResult", "RocCurve"]
