import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import special, stats

import mixedcorr
from mixedcorr import Margin, infer_types, latent_correlation, simulate
from tests import naive, samples, shared
from tests.samples import MARGINS, TYPES

degenerate = pytest.mark.filterwarnings(
    "ignore::mixedcorr.DegenerateWarning", "ignore::mixedcorr.SaturationWarning"
)


def test_latentcor_on_mtcars():
    expected = shared.reference("latentcor_mtcars")
    with pytest.warns(mixedcorr.SaturationWarning, match=r"\('am', 'gear'\)"):
        estimate = latent_correlation(
            shared.table("mtcars.csv"), expected["types"], repair="nearest"
        )
    np.testing.assert_allclose(estimate.pointwise, expected["pointwise"], rtol=0, atol=1e-5)
    np.testing.assert_allclose(estimate.matrix, expected["matrix"], rtol=0, atol=1e-4)
    assert estimate.names == tuple(expected["names"])


# The shares of rows up to each level but the last, in R's mtcars.
MTCARS_MARGINS = {
    "cyl": Margin("ordinal", [11 / 32, 18 / 32]),
    "vs": Margin("binary", [18 / 32]),
    "am": Margin("binary", [19 / 32]),
    "gear": Margin("ordinal", [15 / 32, 27 / 32]),
}


def test_latentcor_from_its_tau_of_mtcars():
    expected = shared.reference("latentcor_mtcars")
    margins = [MTCARS_MARGINS.get(name, Margin("continuous")) for name in expected["names"]]
    pointwise = np.array(expected["pointwise"])
    is_inside = np.abs(pointwise) < 0.998  # R stops its search at 0.999
    assert is_inside.sum() > 80
    for j, k in np.argwhere(is_inside):
        found = mixedcorr.inverse_bridge(expected["tau"][j][k], margins[j], margins[k])
        assert found == pytest.approx(pointwise[j, k], abs=1e-5)

    repaired = mixedcorr.shrink(mixedcorr.nearest_correlation(pointwise), 0.01)
    np.testing.assert_allclose(repaired, expected["matrix"], rtol=0, atol=1e-4)


def test_latentcor_on_the_microbiome():
    expected = np.loadtxt(shared.path("reference/latentcor_microbiome.csv"), delimiter=",")
    estimate = latent_correlation(shared.table("microbiome.csv"), "tru", repair=None)
    np.testing.assert_allclose(estimate.matrix, expected, rtol=0, atol=5e-5)


@pytest.mark.parametrize("kind", ["Poisson", "five levels"])
def test_counts_and_items_recover_the_latent_correlation(kind):
    latent = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20_000)
    shares = special.ndtr(latent)
    table = (
        stats.poisson.ppf(shares, 1)
        if kind == "Poisson"
        else np.digitize(shares, [0.55, 0.8, 0.92, 0.98])
    )
    estimate = latent_correlation(table)
    assert estimate.types == ("ordinal", "ordinal")
    assert estimate.matrix[0, 1] == pytest.approx(0.7, abs=0.02)


def test_all_types_with_gaps_recover_the_matrix():
    table = samples.mixed(30_000).mask(np.random.default_rng(1).random((30_000, 6)) < 0.1)
    estimate = latent_correlation(table, shrinkage=0)
    assert estimate.types == TYPES
    np.testing.assert_allclose(estimate, samples.one_factor(6), atol=0.025)


def test_each_entry_solves_its_bridge():
    table = samples.mixed(100).to_numpy()[:, [1, 2]]
    a, b = (
        Margin("binary", [np.mean(table[:, 0] == 0)]),
        Margin("truncated", [np.mean(table[:, 1] == 0)]),
    )
    r = latent_correlation(table, repair=None).matrix[0, 1]
    assert mixedcorr.bridge(r, a, b) == pytest.approx(naive.kendall(table, table)[0, 1], abs=1e-9)


@degenerate
@given(samples.tables(), samples.generators)
def test_only_ranks_matter_and_the_result_is_valid(table, rng):
    estimate = latent_correlation(table, threads=1)
    assert latent_correlation(np.cbrt(table) - 7) == estimate
    assert latent_correlation(rng.permutation(table), threads=3) == estimate
    np.testing.assert_array_equal(estimate.matrix, estimate.matrix.T)
    assert (estimate.matrix.diagonal() == 1).all()
    assert np.linalg.eigvalsh(estimate.matrix)[0] > 0.01 - 1e-10


def test_thread_count_changes_nothing_on_a_wide_table():
    table = simulate(samples.one_factor(300, 0.95), 120, MARGINS * 50, rng=0)
    with pytest.warns(mixedcorr.SaturationWarning):
        one, three = (latent_correlation(table, repair=None, threads=t) for t in (1, 3))
    assert one == three


def test_reversing_a_column_flips_its_sign():
    table = samples.mixed()
    signs = np.array([1, -1, -1, -1, -1, -1])
    flipped = latent_correlation(table * signs)
    assert flipped.types[2::2] == ("capped", "truncated")
    np.testing.assert_allclose(
        flipped, np.outer(signs, signs) * latent_correlation(table).matrix, atol=1e-8
    )


def test_merging_very_many_levels_moves_little(monkeypatch):
    table = samples.normal(2400, 2) @ [[1, 1], [0, 0.5]]
    table[np.abs(table) < 0.5] = 0
    merged = latent_correlation(table)
    monkeypatch.setattr("mixedcorr.pointwise.margins.MOST_LEVELS", 10**6)
    assert merged.types == ("ordinal", "ordinal")
    assert merged.matrix[0, 1] == pytest.approx(latent_correlation(table).matrix[0, 1], abs=1e-5)


def test_type_inference():
    rng = np.random.default_rng(0)
    z = rng.normal(size=500)
    cases = [
        (z.round(2), "continuous"),
        (np.where(rng.random(500) < 0.02, 0, z), "continuous"),
        (np.where(z < -2, -2, z), "truncated"),
        (np.digitize(z, [1.3, 1.6, 1.9, 2.2]), "ordinal"),
        (np.where(z > 1, rng.poisson(3, 500), 0), "ordinal"),
        (np.where(z > 0, rng.integers(1, 10**5, 500), 0), "truncated"),
    ]
    assert infer_types(np.column_stack([x for x, _ in cases])) == tuple(kind for _, kind in cases)


def test_ways_to_declare_types():
    table = samples.mixed()
    assert latent_correlation(table, {"ordinal": "con", 0: "trunc"}).types == (
        "truncated", "binary", "truncated", "continuous", "capped", "bounded",
    )  # fmt: skip
    assert latent_correlation(table, "ordinal").types == ("ordinal",) * 6
    assert latent_correlation(table, list(TYPES)) == latent_correlation(table)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"types": {"ordinal": "binary"}}, "'ordinal' is declared binary, but it has 4"),
        ({"types": {"ordinal": "ter"}}, "'ordinal' is declared ter"),
        ({"types": {"binary": "continuous"}}, "'binary' is declared continuous"),
        ({"types": {"capped": "truncated"}}, "not at its minimum"),
        ({"types": {"age": "binary"}}, "Unknown column 'age'"),
        ({"types": "nominal"}, "Unknown type"),
        ({"types": ["con"] * 200}, "transpose"),
        ({"repair": "svd"}, "repair must be"),
        ({"shrinkage": 2}, "shrinkage must be"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        latent_correlation(samples.mixed(), **options)


@pytest.mark.parametrize("estimator", [latent_correlation, mixedcorr.elliptical_correlation])
def test_one_warning_names_all_that_got_zero(estimator):
    table = samples.mixed().assign(flat=3.0, empty=np.nan)
    table.loc[:99, "continuous"] = table.loc[100:, "capped"] = np.nan
    with pytest.warns(mixedcorr.DegenerateWarning) as caught:
        estimate = estimator(table)
    (warning,) = caught
    assert "'flat', 'empty'" in str(warning.message)
    assert "('continuous', 'capped')" in str(warning.message)
    assert warning.filename == __file__
    np.testing.assert_allclose(estimate.matrix[6:], np.eye(8)[6:], atol=1e-12)
    assert estimate.pointwise[0, 4] == 0
    assert estimate.constant.tolist() == [False] * 6 + [True] * 2


def test_a_rare_binary_with_an_empty_cell_is_flagged():
    table = pd.DataFrame({"rare": [1] * 2 + [0] * 58, "common": [1] * 30 + [0] * 30})
    with pytest.warns(mixedcorr.SaturationWarning, match=r"\('rare', 'common'\).*merge or drop"):
        estimate = latent_correlation(table)
    assert estimate.saturated[0, 1]
    assert estimate.pointwise[0, 1] == 0.999


def test_copies_of_a_column_saturate_without_a_warning():
    table = samples.mixed()
    estimate = latent_correlation(table.join(table.add_suffix(" again")))
    assert (estimate.pointwise.diagonal(6) == 0.999).all()


def test_simulated_margins_and_tails():
    table = simulate(np.eye(6), 50_000, MARGINS, df=1, rng=0)
    at_floor = (table == table.min(axis=0)).mean(axis=0)
    np.testing.assert_allclose(at_floor, [0, 0.3, 0.4, 0.2, 0, 0.25], atol=0.01)
    assert stats.kstest(table[:, 0], "cauchy").pvalue > 0.001
    with pytest.raises(ValueError, match="positive semidefinite"):
        simulate([[1, 2], [2, 1]], 5, MARGINS[:2])
    with pytest.raises(ValueError, match="6 margins for 2"):
        simulate(np.eye(2), 5, MARGINS)
