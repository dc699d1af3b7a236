import gc
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Workers that each start a thread for every core only wait for each other.
    if config.getoption("numprocesses", None):
        for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
            os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's data, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("third-party data are absent from ../shared/data")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _quick_garbage_collection():
    # SimPEG's inversion collects garbage at every step.
    gc.freeze()
