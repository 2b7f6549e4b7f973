"""Dense ranks and tie counts: all that the rank methods need of a table."""

import functools
import math

import attrs
import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import require_dense

from ..parallel import slices
from ..sampling import UNWEIGHTED, Levels, Weighting, make_levels
from .simd import WORD_BITS
from .sparse import SparseCodes

_VALUES_PER_BLOCK = 2**18
_LEVELS_PER_BLOCK = 2**16


@attrs.frozen(eq=False)
class Ranks:
    """One row per column of the table. With strata, a level is a value within one stratum."""

    stored: Array | SparseCodes  # (p, n): 0 for the lowest level, 1 for the next; −1 where missing
    level_counts: Array  # the rows at each level, column after column
    n_levels_in_stratum: Array  # (p, strata)
    weighting: Weighting = UNWEIGHTED
    unstratified: "Ranks | None" = None  # only if there are strata

    @property
    def n_columns(self) -> int:
        return int(self.stored.shape[0])

    @property
    def n_rows(self) -> int:
        return int(self.stored.shape[1])

    @property
    def n_stored(self) -> int:
        """The values that take room, which in a sparse table are not all."""
        return int(self.stored.size)

    @property
    def pooled(self) -> "Ranks":
        """The ranks across all strata."""
        return self.unstratified or self

    @functools.cached_property
    def codes(self) -> Array:
        """All the codes, for the steps that cannot leave a sparse table as it is."""
        if isinstance(self.stored, SparseCodes):
            require_dense(self.n_columns, self.n_rows)
        return self.stored[:]

    def codes_of(self, j: int) -> Array:
        return np.asarray(self.stored[j : j + 1][0])

    def codes_in_rows(self, rows: slice) -> Array:
        """Shape (p, rows)."""
        if isinstance(self.stored, SparseCodes):
            return self.stored.take(np.arange(*rows.indices(self.n_rows)), axis=1)[:]
        return self.stored[:, rows]

    @functools.cached_property
    def n_levels(self) -> Array:
        return np.asarray(self.n_levels_in_stratum.sum(axis=1))

    @functools.cached_property
    def first_levels(self) -> Array:
        """Where each column begins in `level_counts`."""
        return np.asarray(np.cumsum(self.n_levels) - self.n_levels)

    @functools.cached_property
    def n_observed(self) -> Array:
        """Rows that have a value."""
        return self._by_column(np.add, self.level_counts)

    @functools.cached_property
    def n_tied_pairs(self) -> Array:
        """Pairs of rows with equal values."""
        squares = self._by_column(np.add, np.square(self.level_counts, dtype=np.int64))
        return np.asarray((squares - self.n_observed) // 2)

    @functools.cached_property
    def n_untied_pairs(self) -> Array:
        return np.asarray(self.n_observed * (self.n_observed - 1) // 2 - self.n_tied_pairs)

    @functools.cached_property
    def untied_weight(self) -> Array:
        """As `n_untied_pairs`, but a pair of rows counts the product of its weights."""
        if self.weighting.weights is None:
            return self.n_untied_pairs.astype(np.float64)
        all_masses = map(self.masses, range(self.n_columns))
        return np.array(
            [(masses[1:] * np.cumsum(masses[:-1])).sum() for masses in all_masses], float
        )

    @functools.cached_property
    def n_at_minimum(self) -> Array:
        return self._count_at(self.first_levels)

    @functools.cached_property
    def n_at_maximum(self) -> Array:
        return self._count_at(self.first_levels + self.n_levels - 1)

    @functools.cached_property
    def n_at_inner_mode(self) -> Array:
        """Rows at the commonest value between the minimum and the maximum."""
        has_levels = self.n_levels > 0
        inner_counts = self.level_counts.copy()
        inner_counts[self.first_levels[has_levels]] = 0
        inner_counts[(self.first_levels + self.n_levels - 1)[has_levels]] = 0
        return self._by_column(np.maximum, inner_counts)

    @property
    def n_off_mode(self) -> Array:
        """Rows that do not have the commonest value."""
        n_at_mode = np.maximum.reduce([self.n_at_minimum, self.n_at_maximum, self.n_at_inner_mode])
        return np.asarray(self.n_observed - n_at_mode)

    def _by_column(self, reduction: np.ufunc, of_levels: Array) -> Array:
        """0 for an empty column."""
        has_levels = self.n_levels > 0
        result = np.zeros(self.n_columns, np.int64)
        starts = self.first_levels[has_levels]
        result[has_levels] = reduction.reduceat(of_levels, starts, dtype=of_levels.dtype)
        return result

    def _count_at(self, places: Array) -> Array:
        """0 for an empty column."""
        has_levels = self.n_levels > 0
        result = np.zeros(self.n_columns, np.int64)
        result[has_levels] = self.level_counts[places[has_levels]]
        return result

    @functools.cached_property
    def varies_in_stratum(self) -> Array:
        """Shape (p, strata): whether a column has two values in a stratum."""
        return np.asarray(self.n_levels_in_stratum > 1)

    @functools.cached_property
    def varies(self) -> Array:
        return np.asarray(self.varies_in_stratum.any(axis=1))

    @functools.cached_property
    def is_complete(self) -> bool:
        return bool(self.n_observed.min() == self.n_rows)

    @property
    def has_missing(self) -> bool:
        """Whether a column misses a value in a row that is not wholly empty."""
        return bool(self.n_observed.min() < self.n_used_rows)

    def bits_at(self, codes: Array, columns: Array) -> Array:
        """Shape (columns, words): a bit for each row, set where a column has its one of `codes`."""
        n_words = math.ceil(self.n_rows / WORD_BITS)
        packed = np.zeros((len(columns), 8 * n_words), np.uint8)
        for part in slices(len(columns), _VALUES_PER_BLOCK / self.n_rows):
            has_code = self.stored[columns[part]] == codes[part, None].astype(np.int32)
            packed[part, : math.ceil(self.n_rows / 8)] = np.packbits(has_code, axis=1)
        return packed.view(np.int64)

    @functools.cached_property
    def observed_bits(self) -> Array:
        """As `bits_at`, for the rows that have a value."""
        missing = self.bits_at(np.full(self.n_columns, -1), np.arange(self.n_columns))
        every_row = np.packbits(np.arange(WORD_BITS * missing.shape[1]) < self.n_rows)
        return np.asarray(every_row.view(np.int64) & ~missing)

    def is_observed(self, columns: Array) -> Array:
        """Shape (columns, n)."""
        return self._unpacked(self.observed_bits[columns])

    @functools.cached_property
    def is_used_row(self) -> Array:
        """Which rows are not wholly empty."""
        if self.n_observed.max() == self.n_rows:
            return np.ones(self.n_rows, bool)
        return self._unpacked(np.bitwise_or.reduce(self.pooled.observed_bits))

    def _unpacked(self, words: Array) -> Array:
        return np.unpackbits(words.view(np.uint8), axis=-1, count=self.n_rows).view(bool)

    @functools.cached_property
    def n_used_rows(self) -> int:
        return self.n_rows if self.is_complete else int(self.is_used_row.sum())

    @functools.cached_property
    def effective_size(self) -> int:
        """The effective sample size, given the strata and weights."""
        if self.weighting.is_plain:
            return self.n_used_rows
        return self.weighting.effective_size(self.is_used_row)

    def effective_rows(self, n_rows: Array | int) -> Array:
        """Counts of rows, scaled as the effective sample size is."""
        return np.asarray(n_rows * (self.effective_size / max(self.n_used_rows, 1)))

    def counts(self, j: int) -> Array:
        """Rows at each level of column `j`."""
        first = self.first_levels[j]
        return self.level_counts[first : first + self.n_levels[j]].astype(np.int64)

    def masses(self, j: int) -> Array:
        """The sum of the rows' weights at each level of column `j`."""
        if self.weighting.weights is None:
            return self.counts(j)
        return np.bincount(self.codes_of(j) + 1, self.weighting.weights)[1:]

    def order_of(self, j: int) -> Array:
        """The rows that have a value of column `j`, in ascending order."""
        return ascending_order(self.codes_of(j))[self.n_rows - self.n_observed[j] :]

    def row_of_each_level(self, j: int) -> Array:
        return np.asarray(self.order_of(j)[np.cumsum(self.counts(j)) - 1])

    def levels_of(self, j: int) -> Levels:
        return self.levels_in(np.array([j]))

    def levels_in(self, columns: Array) -> Levels:
        """The levels of these columns end to end.

        Each column has strata of its own: stratum s of the i-th column is i · n_strata + s.
        """
        n_levels = self.n_levels_in_stratum[columns].ravel()
        strata = np.arange(len(n_levels), dtype=np.int64).repeat(n_levels)
        counts = self.level_counts[self.level_places(columns)].astype(np.int64)
        masses = None
        if self.weighting.weights is not None:
            masses = np.concatenate([self.masses(j) for j in columns])
        return make_levels(counts, masses, strata)

    def levels_together(self, columns: Array) -> tuple[Levels, Array]:
        """`levels_in`, and each value's place among those levels, or −1."""
        codes = self.stored[columns]
        n_levels = self.n_levels[columns]
        first_places = np.cumsum(n_levels) - n_levels
        return self.levels_in(columns), np.where(codes >= 0, codes + first_places[:, None], -1)

    def column_blocks(self) -> list[Array]:
        """Runs of columns with few enough levels between them to be worked on at once."""
        block_of_column = self.first_levels // _LEVELS_PER_BLOCK
        return np.split(np.arange(self.n_columns), np.flatnonzero(np.diff(block_of_column)) + 1)

    def level_places(self, columns: Array) -> Array:
        """Where the levels of these columns lie in `level_counts`."""
        return _ranges(self.first_levels[columns], self.n_levels[columns])

    def take(self, columns: Array) -> "Ranks":
        return Ranks(
            stored=self.stored.take(columns, axis=0),
            level_counts=self.level_counts[self.level_places(columns)],
            n_levels_in_stratum=self.n_levels_in_stratum[columns],
            weighting=self.weighting,
            unstratified=self.unstratified and self.unstratified.take(columns),
        )

    def of_stratum(self, stratum: int, rows: Array, weights: Array | None) -> "Ranks":
        """One stratum as a table of its own. `rows` must hold all its values."""
        weighting = Weighting(weights=weights)
        if len(rows) == self.n_rows:
            return attrs.evolve(self, weighting=weighting)

        n_levels = self.n_levels_in_stratum[:, stratum]
        n_earlier_levels = self.n_levels_in_stratum[:, :stratum].sum(axis=1, dtype=np.int32)
        stored = self.stored.take(rows, axis=1)
        if isinstance(stored, SparseCodes):
            stored = stored.lowered(n_earlier_levels)
        else:
            stored -= n_earlier_levels[:, None]
            np.maximum(stored, -1, out=stored)
        return Ranks(
            stored=stored,
            level_counts=self.level_counts[_ranges(self.first_levels + n_earlier_levels, n_levels)],
            n_levels_in_stratum=n_levels[:, None],
            weighting=weighting,
        )


def ascending_order(codes: Array) -> Array:
    """A stable argsort along the last axis, by the routes that NumPy takes fastest."""
    if codes.max(initial=0) <= np.iinfo(np.int8).max:
        return codes.astype(np.int8).argsort(kind="stable").astype(np.int32)  # a radix sort
    keys = codes.astype(np.int64) << 32
    keys |= np.arange(codes.shape[-1])
    keys.sort()
    return keys.astype(np.int32)  # the low half, which is the position


def _ranges(starts: Array, lengths: Array) -> Array:
    """The numbers from each start on, end to end."""
    starts_in_result = np.cumsum(lengths) - lengths
    return np.asarray(np.arange(lengths.sum()) + (starts - starts_in_result).repeat(lengths))
