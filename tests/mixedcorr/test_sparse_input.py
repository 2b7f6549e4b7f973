"""A SciPy sparse matrix gives the answers of its dense copy, without becoming that copy."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from _mixedcore import limits
from mixedcorr import TableWarning, TooLargeError, kendall_tau, latent_correlation, pair_tests
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning")


def cells(n, p, *, threshold=1.0):
    """Counts, binary columns and values with no ties, all of them mostly zeros."""
    table = (samples.normal(n, p) - threshold).clip(0)
    table[:, ::3] = np.ceil(2 * table[:, ::3])
    table[:, 1::6] = table[:, 1::6] > 0
    return table


def design_of(part, n):
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=n)
    weights[:3] = 0
    values = {"strata": np.arange(n) % 3, "weights": weights, "covariates": rng.normal(size=n)}
    return {part: values[part]} if part else {}


@pytest.mark.filterwarnings("ignore::mixedcorr.SaturationWarning")
@pytest.mark.parametrize("shape", [(300, 30), (30, 60)])
@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("part", [None, "strata", "weights", "covariates"])
def test_the_answers_are_those_of_the_dense_table(part, has_missing, shape):
    table = cells(*shape)
    table[:, 2] *= -1
    if has_missing:
        np.fill_diagonal(table, np.nan)
    sparse = scipy.sparse.csr_array(table)
    design = design_of(part, len(table))
    assert latent_correlation(sparse, **design) == latent_correlation(table, **design)
    if part != "weights":
        assert pair_tests(sparse, **design) == pair_tests(table, **design)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
def test_repeated_entries_and_stored_zeros_in_every_format(form, kind, dtype):
    rng = np.random.default_rng(0)
    places = rng.integers(40, size=150), rng.integers(5, size=150)
    matrix = kind((rng.integers(3, size=150).astype(dtype), places), shape=(40, 5)).asformat(form)
    n_stored = matrix.nnz
    np.testing.assert_array_equal(kendall_tau(matrix), kendall_tau(matrix.toarray()))
    assert matrix.nnz == n_stored


def test_integers_that_floats_cannot_tell_apart_keep_their_order():
    table = np.array([[0, 0], [2**60, 1], [2**60 + 1, 2], [2**60 + 2, 3]], np.int64)
    assert kendall_tau(scipy.sparse.csr_array(table))[0, 1] == 1


def test_a_sparse_table_gets_the_warnings_of_a_dense_one():
    table = cells(100, 6)
    with pytest.warns(TableWarning, match="transpose"):
        kendall_tau(scipy.sparse.csr_array(table / table.sum(axis=0)))
    table[5, 2] = np.inf
    with pytest.warns(TableWarning, match="Infinite values rank as the largest in 2"):
        kendall_tau(scipy.sparse.csr_array(table))


@pytest.mark.parametrize(
    ("function", "part"),
    [(latent_correlation, part) for part in (None, "strata", "weights")]
    + [(pair_tests, None), (pair_tests, "strata")],
)
def test_a_tall_table_runs_in_less_than_its_dense_size(function, part, monkeypatch):
    block = scipy.sparse.csr_array(cells(10_000, 120, threshold=2.0))
    table = scipy.sparse.vstack([block] * 15, "csr")
    dense_bytes = 8 * np.prod(table.shape)
    design = design_of(part, table.shape[0])
    function(table, **design)  # compiles

    monkeypatch.setattr(limits, "_limit", lambda: dense_bytes)
    tracemalloc.start()
    function(table, **design)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dense_bytes / 2


def test_a_step_that_needs_the_dense_table_is_refused_if_that_cannot_fit(monkeypatch):
    table = scipy.sparse.lil_array((200_000, 100))
    table[0, 0] = np.nan
    monkeypatch.setattr(limits, "_limit", lambda: 2e8)
    with pytest.raises(TooLargeError, match="200,000 rows and 100 columns"):
        pair_tests(table)


def test_rows_of_weight_zero_take_room_and_the_error_says_so(monkeypatch):
    monkeypatch.setattr(limits, "_limit", lambda: 2e8)
    with pytest.raises(TooLargeError, match="weight 0"):
        kendall_tau(scipy.sparse.csr_array((200_000, 100)), weights=np.arange(200_000) % 2)
