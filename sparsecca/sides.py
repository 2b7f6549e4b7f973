"""The sets of any fit, seen alike, and where their columns are in another table or matrix."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.names import Names, listed, quoted
from _mixedcore.reading import has_fields, matching

from .multiset import MultisetComponents


class Side(NamedTuple):
    key: Any
    weights: Array
    rotations: Array
    loadings: Array
    places: Array
    names: Names
    curves: tuple[Any, ...]

    @property
    def labels(self) -> list[Any]:
        return list(self.names or self.places.tolist())


def sides_of(fit: Any, keys: Sequence[Any] | None = None) -> list[Side]:
    """All the sets, or those with these keys."""
    if isinstance(fit, MultisetComponents):
        names = fit.names or [None] * len(fit.sets)
        parts = (fit.sets, fit.weights, fit.rotations, fit.loadings, fit.index, names, fit.curves)
        sides = list(map(Side._make, zip(*parts, strict=True)))
    elif has_fields(fit, "x_weights"):
        fields = ("weights", "rotations", "loadings", "index", "names", "curves")
        sides = [Side(x, *(getattr(fit, f"{x}_{y}") for y in fields)) for x in "xy"]
    else:
        hint = " Pass its `.best`." * has_fields(fit, "best")
        raise TypeError(f"pairs must be the result of a CCA, not {type(fit).__name__}.{hint}")
    known = [side.key for side in sides]
    for key in (x for x in keys or () if np.ndim(x) > isinstance(x, tuple) or x not in known):
        raise ValueError(f"side must be one of {listed(list(map(quoted, known)))}, not {key!r}.")
    return sides if keys is None else [sides[known.index(key)] for key in keys]


def locate(sides: list[Side], names: Names, size: int, what: str, cure: str = "") -> list[Array]:
    """By name; else by position, or in order if there are just the columns of one set."""
    wanted = sides[0].names and type(sides[0].names)(x for side in sides for x in side.labels)
    if found := matching(wanted, names, what, f", which the pairs use{cure}"):
        return np.split(np.array(found), np.cumsum([len(side.places) for side in sides])[:-1])
    if len(sides) == 1 and size == len(sides[0].places):
        return [np.arange(size)]
    if size < (needed := max(side.places.max() for side in sides) + 1):
        raise ValueError(f"The pairs use {needed} columns, but only {size} were given{cure}.")
    return [side.places for side in sides]
