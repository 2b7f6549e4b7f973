"""Names and marks stay readable on tables of hundreds of taxa."""

import numpy as np
import pandas as pd
import pytest

import mixedcorr
import sparsecca
from _mixedcore.drawing import shown_names
from tests import samples


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["d__Bacteria;f__Lachnospiraceae;g__Blautia", "age"], ["g__Blautia", "age"]),
        (["k__Bacteria; f__Rikenellaceae; g__; s__"], ["f__Rikenellaceae"]),
        (["k__Bacteria|g__Escherichia|s__Escherichia_coli"], ["s__Escherichia_coli"]),
        (["Bacteria;Firmicutes;Clostridia;uncultured"], ["Clostridia"]),
        (["d__B;f__A;g__Same", "d__B;f__C;g__Same"], ["f__A;g__Same", "f__C;g__Same"]),
        (["x:d__B;g__Same", "y:d__B;g__Same"], ["x:g__Same", "y:g__Same"]),
        (["PWY-1|g__Dorea.s__Dorea_sp"], ["PWY-1|s__Dorea_sp"]),
        (["d__Bacteria;g__Dorea;s__uncultured_bacterium"], ["g__Dorea"]),
        (["height; cm", "a|b|c"], ["height; cm", "a|b|c"]),
    ],
)
def test_a_lineage_is_shown_by_its_last_named_rank_if_that_is_unique(names, expected):
    assert shown_names(names) == expected


def test_a_heatmap_of_hundreds_of_taxa_shows_its_title_and_dots():
    names = [f"d__Bacteria;o__Enterobacterales;f__Enterobacteriaceae;g__G{j}" for j in range(415)]
    table = pd.DataFrame(samples.normal(100, 415), columns=names)
    ax = mixedcorr.plot.heatmap(table.corr(), tests=mixedcorr.pair_tests(table, x=5))
    ax.figure.canvas.draw()
    assert ax.title.get_window_extent().y1 <= ax.figure.bbox.y1
    dot_width = np.sqrt(ax.collections[0].get_sizes().min()) * ax.figure.dpi / 72
    assert dot_width > 1  # pixel
    assert all(label.get_text().startswith("g__G") for label in ax.get_yticklabels())


def test_twelve_groups_are_told_apart_and_in_order():
    table = samples.normal(120, 4)
    pairs = sparsecca.cca(np.corrcoef(table.T), 2)
    ax = sparsecca.plot.scores(pairs, table, groups=np.arange(120) % 12)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(map(str, range(12)))
    styles = {
        (dots.get_facecolor().tobytes(), dots.get_paths()[0].vertices.tobytes())
        for dots in ax.collections
    }
    assert len(styles) == 12
