"""Data held against a noise model that is fitted to them."""

from typing import Any


class NoiseModel: ...


class PlanetSearch: ...


def model_reference(*arguments: Any, **options: Any) -> Any:
    raise NotImplementedError
