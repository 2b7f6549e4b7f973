import numpy as np
import pytest
from scipy import special, stats

from mixedcorr.parallel import Workers, products
from mixedcorr.pointwise import estimate_pointwise
from mixedcorr.repair import evidence_of
from mixedcorr.sampling import read_sample
from tests import samples


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(products, "_VALUES_PER_BLOCK", 1)
    monkeypatch.setattr(products, "_MIN_ROWS_PER_BLOCK", 7)


def test_blocks_of_rows_add_up_to_the_whole_product():
    x, y = np.split(np.random.default_rng(0).integers(9, size=(8, 30)) * 1.0, [3])

    def left(rows):
        return x[:, rows]

    for right, expected in ((left, x @ x.T), (lambda rows: y[:, rows], x @ y.T)):
        found = products.sums_of_products(
            left, right, shape=expected.shape, n_rows=30, workers=Workers()
        )
        np.testing.assert_array_equal(found, expected)


def test_the_scores_of_continuous_columns_are_normal_scores():
    table = samples.normal(100, 4)
    table[::9, 1] = np.nan
    ranks = stats.rankdata(table, axis=0, nan_policy="omit")
    scores = np.nan_to_num(special.ndtri((ranks - 0.5) / np.nanmax(ranks, axis=0)))
    evidence = evidence_of(estimate_pointwise(read_sample(table), Workers()), Workers())
    # The library's scores lie on a grid of 2⁻¹⁶.
    np.testing.assert_allclose(evidence.score_correlation, np.corrcoef(scores.T), atol=2**-16)
