"""Which sets and columns a picture shows."""

from typing import Any, TypeAlias

import numpy as np

from _mixedcore.arguments import require_pair, whole_number
from _mixedcore.contracts import VariateSet
from _mixedcore.frozen import Array

from ..multiset import MultisetComponents
from ..pairs import CanonicalPairs
from ..tables import sets_of

AnyFit: TypeAlias = CanonicalPairs | MultisetComponents


def sets_with_pair(pairs: Any, pair: int, keys: Any = None) -> list[VariateSet]:
    """The fit's sets, or two of them, once it is clear that it has this pair."""
    if keys is not None and (isinstance(keys, str) or len(keys) != 2):
        raise ValueError(f"sides must be the keys of two sets, not {keys!r}.")
    sets = sets_of(pairs, keys)
    require_pair(pair, sets[0].weights.shape[1])
    return sets


def strongest(values: Array, top: int) -> Array:
    """The places of up to `top` non-zero values, the largest first."""
    count = min(whole_number(top, "top", 0), int(np.count_nonzero(values)))
    return np.argsort(-np.abs(values), kind="stable")[:count]


def all_labels(sets: list[VariateSet]) -> list[Any]:
    return [label for one in sets for label in one.labels]
