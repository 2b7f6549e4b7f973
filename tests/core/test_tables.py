"""Tables as people have them: each gives the clean table's answer, or names the column."""

import decimal
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import decomposition
import inference
import mixedcorr
import sparsecca
from mixedcorr import latent_correlation
from tests import samples

CLEAN = (
    (samples.mixed(120) * 64)
    .round()
    .assign(binary=lambda t: t.binary / 64, ordinal=lambda t: t.ordinal / 64)
)
CLEAN += CLEAN.min().abs()
GRADES = ["none", "mild", "bad", "worst", "unused"]
GRID = {"rank_penalties": [0.5], "sparse_penalties": [0.2], "rng": 0}

ROUTES = {
    "mixedcorr": lambda t: latent_correlation(t).matrix,
    "sparsecca": lambda t: sparsecca.regression_cca(t, 3, penalty=0.01).x_weights,
    "inference": lambda t: (
        inference.interval(inference.bootstrap(latent_correlation, t, n_resamples=3, rng=0)).low
    ),
    "decomposition": lambda t: (
        decomposition.cross_validate([t, t], latent_correlation, folds=2, **GRID).scores
    ),
}
routes = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def graded(table):
    return table.assign(
        ordinal=pd.Categorical.from_codes(table.ordinal.astype(int), GRADES, ordered=True)
    )


def read_only(table):
    array = table.to_numpy(copy=True)
    array.flags.writeable = False
    return array


FORMS = {
    "list": lambda t: t.to_numpy().tolist(),
    "float32": lambda t: t.to_numpy(np.float32),
    "unsigned": lambda t: t.to_numpy(np.uint16),
    "objects": lambda t: t.astype(object),
    "decimals": lambda t: t.map(decimal.Decimal),
    "read-only": read_only,
    "strided": lambda t: np.repeat(t.to_numpy(), 2, axis=1)[:, ::2],
    "masked": lambda t: np.ma.masked_array(t.to_numpy()),
    "sparse": lambda t: scipy.sparse.coo_array(t.to_numpy()),
    "pandas sparse": lambda t: t.astype(pd.SparseDtype(float, 0)),
    "booleans": lambda t: t.astype({"binary": bool}),
    "nullable": lambda t: t.astype({"binary": bool}).convert_dtypes(),
    "arrow-backed": lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
    "number names": lambda t: t.set_axis([10, 20, 30.5, (1, 2), None, 60], axis=1),
    "categories": graded,
    "polars": lambda t: pl.from_pandas(t.astype({"binary": bool})),
    "polars enum": lambda t: (
        pl.from_pandas(graded(t)).cast({"ordinal": pl.String}).cast({"ordinal": pl.Enum(GRADES)})
    ),
    "arrow": lambda t: pa.Table.from_pandas(graded(t)),
}


@routes
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_other_forms_give_the_clean_answer(route, form):
    np.testing.assert_allclose(route(form(CLEAN)), route(CLEAN), rtol=1e-9)


def test_every_kind_of_missing_value_is_the_same():
    gappy = CLEAN.mask(np.random.default_rng(0).random(CLEAN.shape) < 0.1)
    categories = gappy.assign(ordinal=pd.Categorical(gappy.ordinal, ordered=True))
    forms = [
        gappy.convert_dtypes().astype({"binary": "boolean"}),
        gappy.convert_dtypes().astype(object),
        gappy.convert_dtypes(dtype_backend="pyarrow"),
        np.ma.masked_equal(gappy.fillna(-1).to_numpy(int), -1),
        categories,
        pl.from_pandas(gappy),
        pa.Table.from_pandas(categories),
    ]
    for form in forms:
        np.testing.assert_array_equal(latent_correlation(form), latent_correlation(gappy))
        with pytest.raises(ValueError, match=r"Column .* has missing"):
            sparsecca.regression_cca(form, 3)


def test_huge_integers_and_minus_infinity_keep_their_order():
    whole = CLEAN.astype(np.int64)
    with np.errstate(divide="ignore"):
        logs = np.log(CLEAN)
    huge = [
        whole + 2**62,
        whole.to_numpy(np.uint64) + np.uint64(2**63),
        whole.astype(object) + 10**30,
    ]
    for form in (logs, *huge, pl.from_pandas(huge[0]), huge[0].astype("Int64")):
        np.testing.assert_array_equal(latent_correlation(form), latent_correlation(CLEAN))
        np.testing.assert_array_equal(mixedcorr.latent_scores(form), mixedcorr.latent_scores(CLEAN))
        with pytest.raises(ValueError, match=r"Column .* (too large|infinite)"):
            sparsecca.regression_cca(form, 3)


@routes
@pytest.mark.parametrize("convert", [pd.DataFrame.copy, pl.from_pandas])
@pytest.mark.parametrize(
    "column",
    [
        CLEAN.capped.astype(str).str.replace(".", ","),
        CLEAN.capped.astype(str).where(CLEAN.binary == 0, "n/a"),
        np.where(CLEAN.binary, "0.5", "<0.01"),
        np.where(CLEAN.binary, "yes", "n/a"),
        [f"patient {i}" for i in range(120)],
        pd.date_range("2020-01-01", periods=120),
        pd.Categorical(list("abc") * 40),
    ],
    ids=["commas", "n/a", "below limit", "one word and n/a", "ID", "date", "unordered"],
)
def test_text_and_dates_are_refused_by_name(route, convert, column):
    with pytest.raises(TypeError, match="Column 'capped' holds"):
        route(convert(CLEAN.assign(capped=column)))


@routes
@pytest.mark.parametrize("kind", [str, pd.CategoricalDtype(["yes", "maybe", "no"])])
def test_two_valued_text_is_coded_with_a_warning(route, kind):
    table = CLEAN.assign(binary=CLEAN.binary.map({0: "no", 1: "yes"}).astype(kind))
    with pytest.warns(UserWarning, match="'binary' has two labels, coded 'no' = 0 and 'yes' = 1"):
        found = route(table)
    np.testing.assert_allclose(found, route(CLEAN))


@routes
def test_duplicate_names_and_a_handful_of_rows(route):
    with pytest.raises(ValueError, match=r"(duplicate.*'binary'|'binary' is a duplicate)"):
        route(CLEAN.rename(columns={"capped": "binary"}))
    with pytest.raises(ValueError, match="oo few"):
        route(CLEAN[:2])


@pytest.mark.parametrize("route", list(ROUTES.values())[:2])
def test_a_row_number_is_pointed_out(route):
    saved = pd.read_csv(io.StringIO(CLEAN.to_csv()))
    with pytest.warns(UserWarning, match="'Unnamed: 0' looks like an ID"):
        route(saved)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.to_csv(index=False, sep=";"),
        CLEAN.to_csv(index=False, sep=";", decimal=","),
        CLEAN.to_csv(index=False, sep="\t"),
        "Results of the study,,,,,\n" + CLEAN.to_csv(index=False),
        "Results of the study\n" + CLEAN.to_csv(index=False),
    ],
    ids=["semicolons", "decimal commas", "tabs", "padded title", "title"],
)
def test_a_misread_file_is_refused(text):
    with pytest.raises(TypeError, match=r"Column .* holds"):
        latent_correlation(pd.read_csv(io.StringIO(text)))


def test_empty_rows_change_nothing():
    saved = pd.read_csv(io.StringIO(CLEAN.to_csv(index=False) + ",,,,,\n" * 30))
    assert latent_correlation(saved) == latent_correlation(CLEAN)


def test_tables_joined_on_labels_that_do_not_match():
    joined = pd.concat([CLEAN.iloc[:, :3], CLEAN.iloc[:, 3:].rename(index=str)], axis=1)
    with pytest.warns(mixedcorr.DegenerateWarning, match="row labels match"):
        estimate = latent_correlation(joined)
    with pytest.warns(sparsecca.DegenerateWarning):
        assert sparsecca.sparse_cca(estimate, 3).correlations == 0


def test_variables_in_rows():
    with pytest.warns(mixedcorr.TableWarning, match="transpose"):
        mixedcorr.kendall_tau(CLEAN.T)
    with pytest.raises(TypeError, match="transpose"):
        mixedcorr.kendall_tau(CLEAN.T.reset_index())
    with pytest.raises(ValueError, match="transpose"):
        sparsecca.regression_cca(CLEAN.T, ["binary"])


def test_a_binary_variable_gives_away_a_transposed_table_whatever_its_labels():
    table = samples.mixed(40).rename(index="patient {}".format)
    for transposed in (table.T, table.to_numpy().T):
        with pytest.warns(mixedcorr.TableWarning, match="Row 1 .* transpose"):
            mixedcorr.kendall_tau(transposed)


def test_a_quiet_respondent_or_an_empty_sample_is_no_transposed_table(recwarn):
    rng = np.random.default_rng(0)
    items, abundances = rng.integers(5, size=(50, 30)), rng.normal(size=(50, 30)).clip(0)
    items[0], abundances[0] = np.arange(30) % 2, np.arange(30) == 0
    mixedcorr.kendall_tau(items)
    mixedcorr.kendall_tau(abundances)
    assert not recwarn.list


@pytest.mark.parametrize(
    "function",
    [
        mixedcorr.nearest_correlation,
        mixedcorr.partial_correlation,
        decomposition.estimate_rank,
        lambda m: sparsecca.sparse_cca(m, 2, n_samples=50),
        lambda m: decomposition.decompose([m], rank_penalty=1, sparse_penalty=1),
    ],
)
def test_bad_matrices(function):
    for table in (CLEAN, CLEAN[:6]):
        with pytest.raises(ValueError, match="If this is a data table"):
            function(table)
    with pytest.raises(ValueError, match="not finite in column 'capped'"):
        function(CLEAN.assign(capped=1).corr())
    with pytest.raises(TypeError, match="real numbers"):
        function(CLEAN.corr().reset_index())


def test_a_matrix_where_a_table_belongs():
    with pytest.raises(TypeError, match="got a correlation estimate"):
        latent_correlation(latent_correlation(CLEAN))
    with pytest.warns(mixedcorr.TableWarning, match="looks like a correlation matrix"):
        mixedcorr.kendall_tau(CLEAN.corr())


def test_a_column_that_is_all_zeros_in_some_subsamples():
    table = CLEAN.assign(rare=[0] * 118 + [3, 5])
    with pytest.warns(UserWarning) as caught:
        found = inference.subsample(latent_correlation, table, fraction=0.5, n_resamples=20, rng=0)
    assert "gave a DegenerateWarning" in str(caught[-1].message)
    assert "'rare'" in str(caught[-1].message)
    assert found.n_failed == 0


def test_integer_names_that_could_be_positions_are_refused():
    estimate = latent_correlation(CLEAN.set_axis(range(1, 7), axis=1))
    with pytest.raises(ValueError, match="name of one column and the position of another"):
        sparsecca.cca(estimate, [1, 2])
