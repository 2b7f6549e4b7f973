"""A column's type and thresholds, and the cells into which they cut the latent line."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array

# Which cells are tied. An ordinal column has any number of cells, all tied.
_TIED = {
    "continuous": (False,),
    "binary": (True, True),
    "truncated": (True, False),
    "capped": (False, True),
    "bounded": (True, False, True),
}
TYPES = (*_TIED, "ordinal")
_ALIASES = {
    "con": "continuous",
    "bin": "binary",
    "ter": "ordinal",
    "tru": "truncated",
    "trunc": "truncated",
}


def type_name(name: Any) -> str:
    """The full name of a type, given that or one of the R packages' abbreviations."""
    if not isinstance(name, str) or _ALIASES.get(name, name) not in TYPES:
        raise ValueError(
            f"Unknown type {name!r}. Use one of {', '.join(TYPES)}; for a column, also indicator."
        )
    return str(_ALIASES.get(name, name))


def _shares(cuts: float | Iterable[float] | Array) -> tuple[float, ...]:
    return tuple(np.ravel(np.asarray(cuts, dtype=np.float64)).tolist())


@attrs.frozen
class Margin:
    """How a column arises from its latent normal variable.

    Parameters
    ----------
    type : str
        continuous, binary, ordinal, truncated (ties at the minimum), capped (at the maximum) or
        bounded (at both).
    cuts : sequence of float
        Cumulative shares of rows below each threshold: none for continuous, two for bounded, one
        fewer than the levels for ordinal, and otherwise one.

    Examples
    --------
    >>> Margin("truncated", [0.3])  # 30% zeros
    Margin(type='truncated', cuts=(0.3,))
    """

    type: str = attrs.field(converter=type_name)
    cuts: tuple[float, ...] = attrs.field(default=(), converter=_shares)

    def __attrs_post_init__(self) -> None:
        wanted = len(_TIED[self.type]) - 1 if self.type in _TIED else max(1, len(self.cuts))
        if len(self.cuts) != wanted:
            raise ValueError(f"A {self.type} margin takes {wanted} cuts, not {len(self.cuts)}.")
        if not all(a < b for a, b in itertools.pairwise((0.0, *self.cuts, 1.0))):
            raise ValueError(
                f"cuts must be increasing shares strictly between 0 and 1, not {self.cuts}."
            )


CONTINUOUS = Margin("continuous")


def tied_cells(margin: Margin) -> tuple[bool, ...]:
    return _TIED.get(margin.type) or (True,) * (len(margin.cuts) + 1)


def require_margins(margins: Iterable[Any]) -> None:
    for margin in margins:
        if not isinstance(margin, Margin):
            raise TypeError(f"Expected a Margin, such as Margin('binary', [0.3]), not {margin!r}.")


# A margin as kernels read it: one row per cell edge, from −∞ to +∞.
EDGE, SHARE, TIED = range(3)  # TIED describes the cell above the edge


class Cells(NamedTuple):
    """Several margins: margin `m` owns `edges[starts[m]:starts[m + 1]]`."""

    edges: Array
    starts: Array

    def of(self, m: int) -> Array:
        return self.edges[self.starts[m] : self.starts[m + 1]]


def pack(margins: Sequence[Margin]) -> Cells:
    shares = np.array([share for margin in margins for share in (0.0, *margin.cuts, 1.0)])
    tied = [flag for margin in margins for flag in (*tied_cells(margin), False)]
    starts = np.cumsum([0, *(len(margin.cuts) + 2 for margin in margins)], dtype=np.int64)
    return Cells(np.column_stack([ndtri(shares), shares, tied]), starts)


def reliabilities(cells: Cells) -> Array:
    """The share of each latent variable's variance that lies between cells, or in free ones."""
    z = np.clip(cells.edges[:, EDGE], -40, 40)
    density, shares = np.exp(-z * z / 2) / np.sqrt(2 * np.pi), np.diff(cells.edges[:, SHARE])
    within = shares - np.diff(z * density) - np.diff(density) ** 2 / shares
    lost = np.add.reduceat(np.append(within * cells.edges[:-1, TIED], 0), cells.starts[:-1])
    return np.asarray(1 - lost)
