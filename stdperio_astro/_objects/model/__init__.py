"""Data held against a noise model that is fitted to them."""

from ..results.planets import PlanetSearch
from .noise_model import NoiseModel
from .reference import ModelReference as model_reference

__all__ = ["NoiseModel", "PlanetSearch", "model_reference"]
