"""Fixtures shared by the tests."""

import os
import tempfile
from pathlib import Path

import pytest

# Numba's cache goes stale when a helper in another module changes, so each run starts with an empty one.
# Workers and subprocesses inherit it.
if "FAHS_TEST_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="fahs-tests-")
    os.environ["FAHS_TEST_CACHE"] = os.environ["XDG_CACHE_HOME"] = _cache.name
    os.environ["NUMBA_CACHE_DIR"] = str(Path(_cache.name, "numba"))
if os.environ.get("FAHS_DATA_DIR"):  # notebooks and subprocesses run in other folders
    os.environ["FAHS_DATA_DIR"] = str(Path(os.environ["FAHS_DATA_DIR"]).resolve())
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("FAHS_DATA_DIR"):
        pytest.skip("FAHS_DATA_DIR is not set: this test reads data that the project cannot include")
    return Path(os.environ["FAHS_DATA_DIR"])


@pytest.fixture(scope="session")
def prostate(data_dir):
    import fahs_nb as fn

    if not (data_dir / "singh2002.rda").is_file():  # tests never download
        pytest.skip("singh2002.rda is not in FAHS_DATA_DIR")
    return fn.load_prostate()


@pytest.fixture(scope="session")
def reference():
    import pandas as pd

    return lambda name: pd.read_csv(Path(__file__).parent / "reference" / name)
