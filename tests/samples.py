"""Seeded tables and matrices for the tests."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from mixedcorr import Margin, simulate

MARGINS = [
    Margin("continuous"),
    Margin("binary", [0.3]),
    Margin("truncated", [0.4]),
    Margin("ordinal", [0.2, 0.5, 0.85]),
    Margin("capped", [0.7]),
    Margin("bounded", [0.25, 0.8]),
]
TYPES = tuple(margin.type for margin in MARGINS)

generators = st.integers(0, 2**32).map(np.random.default_rng)


def one_factor(p, loading=0.7):
    loadings = loading * np.linspace(1, 0.6, p)
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def mixed(n=200, rng=0):
    """One column of each type, named after it."""
    return pd.DataFrame(simulate(one_factor(6), n, MARGINS, rng=rng), columns=TYPES)


def normal(n, p, rng=0):
    return simulate(one_factor(p), n, Margin("continuous"), rng=rng)


def sample_correlation(rng, p, n):
    return np.corrcoef((rng.normal(size=(n, p)) @ rng.normal(size=(p, p))).T)


def indefinite(rng, p):
    upper = np.triu(rng.uniform(-1, 1, (p, p)), 1)
    return upper + upper.T + np.eye(p)


@st.composite
def tables(draw, rows=(3, 140), columns=(1, 20)):
    """Columns with no, few or many ties, some of them with gaps."""
    rng, n, p = draw(generators), draw(st.integers(*rows)), draw(st.integers(*columns))
    latent = rng.normal(size=(n, p)) + draw(st.sampled_from([0, 1, 5])) * rng.normal(size=(n, 1))
    values = np.round(latent * rng.choice([1e9, 1e9, 300, 3, 0.5], p))
    values = np.where(rng.random(p) < 0.2, np.maximum(values, 0), values)
    gaps = draw(st.sampled_from([0, 0, 0.3])) * (rng.random(p) < 0.4)
    return np.where(rng.random((n, p)) < gaps, np.nan, values)
