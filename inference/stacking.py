"""From the results of a statistic to one array of numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from _mixedcore.diagnostics import ResamplingWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.reading import field, is_frame, is_pandas


def stacked(results: list[Any], of: Callable[[Any], Any] | None) -> Array:
    """Numbers from each result: by `of`, else the correlations of pairs, else the result itself."""
    picked = in_order([of(x) if of else field(x, "correlations", x) for x in results])
    try:
        arrays = [np.asarray(x, dtype=np.float64) for x in picked]
    except (TypeError, ValueError):
        raise TypeError(
            f"Cannot read {type(picked[0]).__name__} as numbers. "
            "Pass `of`, a function from the statistic's result to an array."
        ) from None
    if len(shapes := {x.shape for x in arrays}) > 1:
        raise ValueError(f"The replicates differ in shape: {sorted(shapes)[:3]}. Make them agree.")
    values = np.array(arrays)
    if not np.isfinite(values).all():
        raise ValueError(
            "Some results hold NaN or infinity. Pass an `of` that gives finite numbers."
        )
    return values


def in_order(results: list[Any]) -> list[Any]:
    """Labelled results in the order of the first, as groupby can follow the rows drawn."""
    axes = _axes(results[0])
    aligned, strangers = [], 0
    for result in results:
        own = _axes(result) if axes else axes
        if own != axes and list(map(len, own)) == list(map(len, axes)):
            if all(
                len(a) == len(set(a)) and set(a) == set(b) for a, b in zip(axes, own, strict=True)
            ):
                places = [dict(zip(labels, range(len(labels)), strict=True)) for labels in own]
                order = [[at[x] for x in labels] for at, labels in zip(places, axes, strict=True)]
                result = np.asarray(result)[np.ix_(*order)]
            else:
                strangers += 1
        aligned.append(result)
    if strangers:
        warn(
            f"{strangers} replicates have other labels than the estimate, and were matched by "
            "position. Have the statistic reindex its result, or return an array.",
            ResamplingWarning,
        )
    return aligned


def _axes(result: Any) -> list[list[Any]]:
    """The labels along each axis; none if the result has no labels."""
    if is_pandas(result):
        return [axis.tolist() for axis in result.axes]
    if is_frame(result) and len(result.shape) == 2:
        return [list(range(len(result))), list(getattr(result, "column_names", result.columns))]
    names, shape = (
        field(result, "names"),
        np.shape(field(result, "matrix", field(result, "axis") and result)),
    )
    if not names or not shape:
        return []
    kind = field(result, "axis", "both")
    return [
        list(names if kind in (axis, "both") else range(size))
        for axis, size in zip(("rows", "columns"), shape, strict=False)
    ]
