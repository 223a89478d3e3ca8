"""Give the objects their ``read`` and ``write``, without loading that code until it is used."""

from typing import Any

from .._objects.results.detection import DetectionResult
from .._objects.training.training_set import TrainingSet


def _read(paths: Any, **options: Any) -> TrainingSet:
    from .readers import read_training

    return read_training(paths, **options).training_set


def _write(result: DetectionResult, path: Any, *, overwrite: bool = False) -> None:
    from .records import detection_table
    from .writers import write_table

    write_table(detection_table(result), path, overwrite=overwrite)


TrainingSet._reader = _read
DetectionResult._writer = _write
