"""Settings for the tests, and for the examples in docstrings and docs."""

import importlib.util

import hypothesis
import matplotlib
import pytest
from matplotlib import pyplot

# anndata holds pandas back, so it is in no extra; .ci/run installs it last, for this page.
collect_ignore = [] if importlib.util.find_spec("anndata") else ["docs/anndata.md"]

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
