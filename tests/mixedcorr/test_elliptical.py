import numpy as np
import pytest
from scipy import stats

from mixedcorr import Margin, elliptical_correlation, simulate
from tests import samples


def pointwise(table, method):
    return elliptical_correlation(table, method, repair=None).matrix


def test_methods_agree_with_pandas():
    table = samples.mixed()
    signs = np.sign(table - table.median()).to_numpy()
    lengths = np.linalg.norm(signs, axis=0)
    expected = {
        "kendall": np.sin(np.pi / 2 * table.corr("kendall")),
        "spearman": 2 * np.sin(np.pi / 6 * table.corr("spearman")),
        "blomqvist": np.sin(np.pi / 2 * signs.T @ signs / np.outer(lengths, lengths)),
        "normal_scores": np.corrcoef(stats.norm.ppf(table.rank() / 201).T),
        "pearson": table.corr(),
    }
    for method, matrix in expected.items():
        np.testing.assert_allclose(pointwise(table, method), matrix, atol=1e-12, err_msg=method)


def test_missing_values_are_dropped_pair_by_pair():
    table = samples.mixed().mask(np.random.default_rng(0).random((200, 6)) < 0.2)
    np.testing.assert_allclose(pointwise(table, "pearson"), table.corr(), atol=1e-12)
    np.testing.assert_allclose(
        pointwise(table, "kendall"), np.sin(np.pi / 2 * table.corr("kendall")), atol=1e-12
    )


@pytest.mark.parametrize("method", ["kendall", "blomqvist"])
def test_cauchy_data(method):
    table = simulate(samples.one_factor(3), 40_000, Margin("continuous"), df=1, rng=0)
    np.testing.assert_allclose(pointwise(table, method), samples.one_factor(3), atol=0.025)


def test_pearson_at_extreme_scales():
    table = np.round(samples.normal(50, 3) * 10)
    for moved in (table * 1e300, table * 1e-300, table.astype(np.int64) + 2**62):
        np.testing.assert_allclose(pointwise(moved, "pearson"), np.corrcoef(table.T), atol=1e-12)


def test_refusals():
    with pytest.raises(ValueError, match="Unknown method"):
        elliptical_correlation(samples.mixed(), "hoeffding")
    with pytest.raises(ValueError, match="'truncated' holds an infinite"):
        elliptical_correlation(samples.mixed().replace({"truncated": {0: -np.inf}}), "pearson")
