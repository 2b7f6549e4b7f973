"""Row labels travel with the numbers, and rows in another order are refused."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mixedcorr
import sparsecca
from tests import samples

TABLE = pd.DataFrame(samples.normal(60, 4), columns=list("abcd")).add_prefix("s", axis=0)
SITE = pd.Series(np.repeat(["north", "south"], 30), TABLE.index)
PAIRS = sparsecca.cca(TABLE.corr(), 2)

USES = {
    "plot.scores": lambda rows, site: sparsecca.plot.scores(PAIRS, rows, groups=site),
    "strata": lambda rows, site: mixedcorr.latent_correlation(rows, strata=site),
    "covariates": lambda rows, site: mixedcorr.pair_tests(rows, covariates=site),
}
STEPS = {
    "none": lambda rows: rows,
    "latent_scores": mixedcorr.latent_scores,
    "pickled": lambda rows: pickle.loads(pickle.dumps(mixedcorr.latent_scores(rows))),
    "imputed": lambda rows: mixedcorr.impute(mixedcorr.latent_scores(rows), rng=0),
}


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_metadata_in_another_order_is_refused(use, step):
    use(step(TABLE), SITE)
    with pytest.raises(ValueError, match="row labels"):
        use(step(TABLE), SITE.sample(frac=1, random_state=0))


def test_a_choice_of_rows_takes_its_own_labels():
    scores = mixedcorr.latent_scores(TABLE)
    assert list(scores[[7, 2]].row_labels) == ["s7", "s2"]
    for variate in sparsecca.scores(PAIRS, scores[10:]):
        assert list(variate.row_labels) == list(TABLE.index[10:])


def write_one_value(array):
    array[31, 2] += 1


def swap_two_rows(array):
    array[[20, 21]] = array[[21, 20]]


def write_through_a_plain_view(array):
    np.asarray(array)[59] *= -1


@pytest.mark.parametrize("write", [write_one_value, swap_two_rows, write_through_a_plain_view])
def test_any_write_drops_the_labels(write):
    scores = mixedcorr.latent_scores(TABLE)
    assert scores.names == tuple("abcd")
    write(scores)
    assert scores.names is None
    assert scores.row_labels is None
    with pytest.warns(mixedcorr.TableWarning, match="dropped its column names"):
        sparsecca.scores(PAIRS, scores)


@pytest.mark.parametrize("step", [mixedcorr.latent_scores, pa.Table.from_pandas])
@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_row_numbers_that_are_shifted_or_shuffled_are_refused(use, step):
    rows = step(TABLE.reset_index(drop=True))
    site = SITE.reset_index(drop=True)
    use(rows, site)
    use(rows, SITE)  # row numbers say nothing of IDs
    for other in (site.set_axis(range(1, 61)), site[::-1]):
        with pytest.raises(ValueError, match="row labels"):
            use(rows, other)


def test_a_mapping_is_not_read_by_its_keys():
    with pytest.raises(TypeError, match=r"index\.map"):
        sparsecca.plot.scores(PAIRS, TABLE, groups=SITE.to_dict())
