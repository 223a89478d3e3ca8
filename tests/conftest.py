import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real data, which is not part of the repository."""
    folder = os.environ.get("STDPERIO_DATA")
    if not folder:
        pytest.skip("set STDPERIO_DATA to the folder of real data (see docs/real_data.rst)")
    return Path(folder)
