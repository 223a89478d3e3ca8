"""Periodograms standardized by simulated stellar noise."""

from . import simulate
from ._numerics.runtime.workers import set_workers
from ._objects.diagnosis import Diagnosis
from ._objects.periodogram import StandardizedPeriodogram
from ._objects.plan import ObservingPlan
from ._objects.results.detection import DetectionResult, RocCurve
from ._objects.results.masses import minimum_mass
from ._objects.training.training_set import TrainingSet
from ._objects.warnings import (
    AssumptionWarning,
    DataWarning,
    ExtrapolationWarning,
    StdperioWarning,
)
from ._version import version as __version__

__all__ = [
    "AssumptionWarning",
    "DataWarning",
    "DetectionResult",
    "Diagnosis",
    "ExtrapolationWarning",
    "ObservingPlan",
    "RocCurve",
    "StandardizedPeriodogram",
    "StdperioWarning",
    "TrainingSet",
    "__version__",
    "minimum_mass",
    "set_workers",
    "simulate",
]
