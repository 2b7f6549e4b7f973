import itertools

import numpy as np
import pytest
from matplotlib import pyplot

from sparsecca import multiset_cca, plot, scores, sparse_cca
from tests.sparsecca.multiset.test_multiset import SETS, study

TABLE = study()
FIT = multiset_cca(TABLE.corr(), SETS, n_components=2, n_samples=300)
PAIRS = sparse_cca(TABLE.corr(), 8, n_components=2, n_samples=300)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def test_titles_state_the_correlation_of_the_rows_drawn():
    noise = study(seed=1, strength=0)
    values = np.array(scores(FIT, noise))[..., 0]
    for ax, (j, k) in zip(
        plot.scores(FIT, noise), itertools.combinations(range(3), 2), strict=True
    ):
        np.testing.assert_allclose(ax.collections[0].get_offsets(), values[[j, k]].T)
        assert f"{np.corrcoef(values)[j, k]:.2f}" in ax.get_title()
    assert f"{PAIRS.correlations[0]:.2f}" not in plot.scores(PAIRS, noise).get_title()
    assert "fitted" in plot.weights(PAIRS).get_title()
    assert plot.scores(FIT, noise[SETS["a"] + SETS["c"]]).get_ylabel() == "c score"


def test_the_circle_shows_the_loadings_of_selected_columns():
    ax = plot.circle(FIT)
    for dots, loadings, weights in zip(ax.collections, FIT.loadings, FIT.weights, strict=True):
        np.testing.assert_allclose(dots.get_offsets(), loadings[weights.any(axis=1)])
    with pytest.raises(ValueError, match="n_components=2"):
        plot.circle(sparse_cca(TABLE.corr(), 8, n_samples=300))


def test_long_names_around_the_circle_neither_overlap_nor_leave_it():
    table = TABLE.rename(columns=lambda x: "d__Bacteria;$" * 15 + x)
    ax = plot.circle(multiset_cca(table.corr(), FIT.index, n_components=2, n_samples=300))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_the_heatmap_shows_what_its_labels_say():
    matrix = study(seed=1).iloc[:, ::-1].corr()
    ax = plot.heatmap(FIT, matrix, pair=1, sides=("c", "a"))
    rows, cols = ([x.get_text() for x in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis))
    assert set(rows) == set(np.array(SETS["c"])[FIT.weights[2][:, 1] != 0])
    np.testing.assert_allclose(ax.images[0].get_array(), matrix.loc[rows, cols])


def test_weights_and_curves_cover_every_set():
    widths = sorted(bar.get_width() for bar in plot.weights(FIT).patches)
    assert widths == sorted(x for x in np.vstack(FIT.weights)[:, 0] if x)
    assert len(plot.curve(FIT).get_legend().texts) == 3
