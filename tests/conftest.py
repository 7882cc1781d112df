import gc
import json
import os
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Nothing here is large enough to gain from BLAS threads, and idle ones spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # Every full collection would walk all of CVXPY, matplotlib and pandas again.


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data, which the repository does not hold."""
    if not (SHARED / "reference.json").is_file():
        pytest.skip("needs the reference values and data sets in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    """The best known throughputs, and the long-mission values."""
    return json.loads((shared / "reference.json").read_text(encoding="utf-8"))
