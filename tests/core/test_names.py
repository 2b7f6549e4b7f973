"""Names travel with the numbers, are never stale, and stay readable however long they are."""

import copy
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import decomposition as d
import inference as i
import mixedcorr as m
import sparsecca as s
from _mixedcore.names import short
from tests import samples

TABLE = pd.DataFrame(samples.normal(80, 5), columns=list("abcde"))
PAIRS = s.cca(TABLE.corr(), ["a", "b"])
LINEAGE = "d__Bacteria;" + "x__Lineage;" * 15


def test_scores_of_a_reordered_table():
    expected = s.scores(PAIRS, np.array(m.latent_scores(TABLE)))
    moved = m.latent_scores(TABLE[list("dbeac")])
    for form in (moved, moved.copy(), copy.deepcopy(moved), pickle.loads(pickle.dumps(moved))):
        np.testing.assert_allclose(s.scores(PAIRS, form), expected)
    np.testing.assert_allclose(np.array(s.scores(PAIRS, moved[::-1, :]))[:, ::-1], expected)


@pytest.mark.parametrize(
    "step",
    [
        m.nearest_correlation,
        m.clip_eigenvalues,
        lambda r: m.shrink(r, 0.1),
        lambda r: s.deflate(r, PAIRS),
    ],
)
def test_a_step_returns_an_array_with_names(step):
    result = step(step(TABLE.corr()))
    assert isinstance(result, np.ndarray)
    assert s.cca(result, ["c"]).x_names == ("c",)
    assert type(step(TABLE.corr().to_numpy())) is np.ndarray


def written(change):
    return lambda array: [change(array), array][1]


@pytest.mark.parametrize("make", [m.latent_scores, lambda t: m.shrink(t.corr(), 0.1)])
@pytest.mark.parametrize(
    "change",
    [
        lambda a: a[:, ::-1],
        lambda a: a[::-1, ::-1],
        lambda a: a[:, [1, 0, 2, 3, 4]],
        lambda a: a.take([1, 0, 2, 3, 4], axis=1),
        lambda a: a.T,
        lambda a: a[:5].T.copy(),
        lambda a: a @ np.eye(5)[::-1],
        lambda a: a + 1,
        lambda a: np.roll(a, 1, axis=1),
        lambda a: np.sort(a),
        written(lambda a: a.sort()),
        written(lambda a: np.multiply(a, np.arange(5), out=a)),
        written(lambda a: np.copyto(np.asarray(a), np.array(a)[:, ::-1])),
    ],
)
def test_names_are_never_stale(make, change):
    assert getattr(change(make(TABLE)), "names", None) is None


def test_an_array_with_names_behaves_as_any_array():
    scores = m.latent_scores(TABLE)
    assert type(scores.sum()) is type(scores.std()) is type(scores[0, 0]) is np.float64
    assert repr(scores) == repr(np.array(scores))
    numbered = m.shrink(TABLE.set_axis(range(1, 6), axis=1).corr(), 0)
    assert s.cca(numbered, [1, 2]).x_index.tolist() == [1, 2]


def test_replicates_are_matched_by_label():
    rows = TABLE.assign(arm=["low", "high"] * 40, a=TABLE.a + [0, 50] * 40)
    for pick in (lambda g: g.a.mean(), lambda g: g[["a", "b"]].mean().T):
        found, expected = (
            i.bootstrap(
                lambda t, x=x, f=pick: f(t.groupby("arm", sort=x)), rows, n_resamples=30, rng=0
            )
            for x in (False, True)
        )
        np.testing.assert_allclose(i.interval(found).low, i.interval(expected).low[..., ::-1])


def test_decomposition_takes_names_from_the_estimator():
    grid = {"rank_penalties": [0.1], "sparse_penalties": [0.1], "rng": 0}
    turned = d.cross_validate([TABLE], lambda t: t[list("edc")].corr(), **grid)
    assert turned == d.cross_validate([TABLE[list("edc")]], pd.DataFrame.corr, **grid)
    assert turned.best.names == tuple("edc")


@pytest.mark.parametrize(
    "pattern", [LINEAGE + "g__{}", "f__{};" + LINEAGE, LINEAGE + "f__{};" + LINEAGE + "g__"]
)
def test_long_names_are_shortened_and_stay_apart(pattern):
    names = [pattern.format(j) for j in range(30)]
    shown = [short(name, names) for name in names]
    assert len(set(shown)) == 30
    assert max(map(len, shown)) <= 40
    with pytest.warns(m.DegenerateWarning) as caught:
        m.latent_correlation(pd.DataFrame(0.0, range(9), names))
    assert len(str(caught[0].message)) < 500
    assert len(repr(s.cca(TABLE.set_axis(names[:5], axis=1).corr(), 2))) < 700


@pytest.mark.parametrize("pattern", ["$1{}k_to_$25k", LINEAGE + "g__Genus{}", "long " * 30 + "{}"])
def test_plots_draw_names_as_plain_text_inside_the_figure(pattern):
    names = [pattern.format(j) for j in range(5)]
    table = TABLE.set_axis(names, axis=1)
    resamples = i.jackknife(lambda t: s.cca(t.corr(), 2), table)
    parts = d.decompose({names[0]: table.corr()}, rank_penalty=0.1, sparse_penalty=0.1)
    for ax in (
        m.plot.heatmap(table.corr()),
        s.plot.weights(resamples.estimate),
        s.plot.steps(resamples.estimate),
        s.plot.scores(resamples.estimate, table, groups=names * 16),
        i.plot.forest(i.canonical_intervals(resamples)),
        i.plot.frequencies(resamples),
        d.plot.panels(parts)[0],
    ):
        ax.figure.canvas.draw()
        texts = [x for x in ax.findobj(plt.Text) if x.get_text().endswith(names[1][-6:])]
        assert texts
        for text in texts:
            assert not text.get_parse_math()
            assert all(
                ax.figure.bbox.padded(1).contains(*x) for x in text.get_window_extent().corners()
            )
        plt.close(ax.figure)
