import numpy as np
import pytest


@pytest.fixture
def save(tmp_path):
    """Write columns as CSV, under some lines of comments."""

    def save(columns, name="a.csv", comments=()):
        rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
        lines = [*comments, *(",".join(map(str, row)) for row in [columns, *rows])]
        (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / name

    return save
