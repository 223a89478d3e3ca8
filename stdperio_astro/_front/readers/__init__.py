"""Observations and training series from files.

Each format is turned into a `.sheet.Sheet` of columns. Columns, units and times are then chosen
and understood in one way for all formats.
"""

from .observations import Observations, read_observations
from .sheet import Description
from .training import Training, read_training

__all__ = ["Description", "Observations", "Training", "read_observations", "read_training"]
