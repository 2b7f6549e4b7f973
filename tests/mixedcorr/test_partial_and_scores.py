import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixedcorr
from mixedcorr import latent_scores, partial_correlation
from tests import naive, samples


def test_partial_correlation_is_the_correlation_of_residuals():
    table = pd.DataFrame(samples.normal(80, 5), columns=list("abcde"))
    found = partial_correlation(
        mixedcorr.elliptical_correlation(table, "pearson"), given=["b", "e"]
    )
    left = naive.residuals(table[["a", "c", "d"]].to_numpy(), table[["b", "e"]])
    np.testing.assert_allclose(found, np.corrcoef(left.T), atol=1e-12)
    assert (found.names, found.n_samples) == (("a", "c", "d"), 78)
    left = naive.residuals(table[["a", "b"]].to_numpy(), table[["c", "d", "e"]])
    assert partial_correlation(table.corr()).matrix[0, 1] == pytest.approx(
        np.corrcoef(left.T)[0, 1]
    )


@pytest.mark.parametrize(
    ("given", "cause"), [(None, "singular"), (0, "fully explained"), ([0, 1], "every column")]
)
def test_partial_correlation_refusals(given, cause):
    with pytest.raises(ValueError, match=cause):
        partial_correlation(np.ones((2, 2)), given)


def test_scores_are_normal_quantiles_and_cell_means():
    table = samples.mixed()
    scores = latent_scores(table)
    np.testing.assert_allclose(scores[:, 0], stats.norm.ppf((table.continuous.rank() - 0.5) / 200))
    zeros = table.truncated == 0
    np.testing.assert_allclose(
        scores[zeros, 2], stats.truncnorm.mean(-np.inf, stats.norm.ppf(zeros.mean()))
    )


def test_new_rows_are_scored_on_the_reference():
    table = samples.mixed()
    scores = latent_scores(table)
    np.testing.assert_array_equal(
        latent_scores(table.iloc[:1, ::-1], reference=table), scores[:1, ::-1]
    )
    new = latent_scores([[-9.0], [2.5], [99.0]], reference=[[1.0], [2.0], [3.0], [4.0]])
    np.testing.assert_allclose(new.ravel(), stats.norm.ppf([1 / 8, 1 / 2, 7 / 8]))


def test_labels_are_matched_to_the_reference():
    def graded(values, levels):
        return pd.DataFrame({"grade": pd.Categorical(values, levels, ordered=True)})

    base = graded(["low", "mid", "high", "high"], ["low", "mid", "high"])
    assert latent_scores(graded(["high"], ["high"]), reference=base) == latent_scores(base)[-1]
    with pytest.raises(ValueError, match="'grade' holds 'top'"):
        latent_scores(graded(["top"], ["top"]), reference=base)
    with pytest.raises(ValueError, match="lacks the columns 'binary'"):
        latent_scores(samples.mixed()[["binary"]], reference=base)


def test_missing_values_score_zero_with_a_warning():
    with pytest.warns(mixedcorr.DegenerateWarning, match="scored 0"):
        assert latent_scores([[1.0], [np.nan], [2.0], [3.0]])[1, 0] == 0
