"""Warn where a statistic and the resampling read the study design differently."""

import contextlib
from collections.abc import Hashable
from typing import Any

from _mixedcore.aliases import Statistic
from _mixedcore.catching import collected_warnings
from _mixedcore.contracts import correlation_details
from _mixedcore.design import Permutations, Reading, watched
from _mixedcore.diagnostics import ResamplingWarning, TableWarning, warn
from _mixedcore.frames import is_pandas
from _mixedcore.names import quoted

from .tables import ResampledTables, Study

# With more rows fixed, a permutation test loses much of its power.
_MAX_FIXED_SHARE = 0.1


def warn_of_design_as_variables(study: Study, estimate: Any, reading: Reading) -> None:
    """The statistic gets the design's columns too, as it may need them."""
    source = study.source
    if not study.design.columns:
        return
    variables = _names_in(estimate) if source.names else set()
    for n_columns, keys in reading.variables:
        if source.names or n_columns == source.n_columns:
            variables |= keys
    mistaken = [source.keys[j] for j in study.design.columns if source.keys[j] in variables]
    if mistaken:
        warn(
            f"The statistic took {', '.join(map(quoted, mistaken))} for a variable, though it "
            "holds the subjects or strata. Have the statistic drop it, as with "
            "rows.drop(columns=...), or pass it on as strata for the correlation within them.",
            TableWarning,
        )


def _names_in(estimate: Any) -> set[Hashable]:
    if is_pandas(estimate):
        is_square = estimate.ndim == 2 and estimate.index.equals(estimate.columns)
        return set(estimate.columns) if is_square else set()
    details = correlation_details(estimate)
    return set(details.names or ()) if details.matrix is not None else set()


def warn_of_values_left_behind(
    statistic: Statistic, tables: ResampledTables, of_whole: Reading
) -> None:
    """Strata, weights or covariates that the statistic holds as an array are not drawn."""
    if not of_whole.values or tables.draws.kind != "bootstrap":
        return
    # A replicate that fails is reported when its turn comes.
    with (
        watched() as of_draw,
        collected_warnings(),
        contextlib.suppress(ArithmeticError, ValueError),
    ):
        statistic(tables(0))
    rows = tables.draws.rows_of(0)
    for (part, whole), (_, drawn) in zip(of_whole.values, of_draw.values, strict=False):
        if len(whole) == len(rows) and drawn == whole and drawn != [whole[i] for i in rows]:
            warn(
                f"The statistic's {part} do not follow their rows when these are drawn, so the "
                "replicates are wrong. Make them a column of the table, and pass the column name.",
                ResamplingWarning,
            )
            return


def warn_of_fixed_rows(permutations: Permutations) -> None:
    sizes = permutations.units.sizes
    n_fixed = sizes.sum() - sum(sizes[block].sum() for block in permutations.blocks)
    has_subjects = sizes.max() > 1
    if n_fixed > (0 if has_subjects else _MAX_FIXED_SHARE * sizes.sum()):
        cause = "their subjects have a number of rows that no other in their stratum has"
        warn(
            f"{n_fixed:,} of {sizes.sum():,} rows are never permuted: "
            f"{cause if has_subjects else 'they are alone in their strata'}. The test keeps its "
            "level, but learns nothing from them. Keep equally many rows of each subject, or use "
            "mixedcorr.pair_tests, which takes any numbers.",
            ResamplingWarning,
        )
