"""`sparse_cca` as a scikit-learn estimator. It needs the `sklearn` extra."""

from typing import Any, NamedTuple, Self

import numpy as np

from _mixedcore.adapters import checked, fitted_features, in_fitted_order, new_features
from _mixedcore.aliases import Estimator, TableLike
from _mixedcore.contracts import correlation_details
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.estimators import Estimate, estimate, require_estimator
from _mixedcore.extras import needs
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import Names
from _mixedcore.reading import (
    MIN_ROWS,
    Source,
    as_columns,
    check_for_misuse,
    labels_conflict,
    labels_of_rows,
    require_rows,
    shared_sample_size,
)

from .sparse import sparse_cca
from .tables import (
    Codings,
    RankScale,
    Scale,
    ScoredSet,
    StandardScale,
    coded_columns,
    variate_correlations_of_rows,
)

with needs("scikit-learn", "sklearn"):
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted

__all__ = ["SparseCCA"]


class _FittedSet(NamedTuple):
    """All that is needed to score new rows of X or of Y."""

    names: Names
    codings: Codings
    scale: Scale
    rotations: Array


class SparseCCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Sparse canonical pairs of two tables, for `Pipeline` and `GridSearchCV`.

    Parameters
    ----------
    n_components, penalty, ridge
        As in `sparse_cca`.
    estimator : function from a table to a correlation matrix or result, optional
        It gets X and Y side by side, as numbers. By default Pearson's correlation. After a latent
        or rank correlation, new rows are scored by their ranks among the fitted ones; otherwise
        they are standardised as those were.

    Attributes
    ----------
    pairs_ : CanonicalPairs
    x_weights_, y_weights_ : ndarray, shapes (p, k) and (q, k)

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 5))
    >>> Y = X[:, :2] + rng.normal(size=(300, 2))
    >>> round(SparseCCA().fit(X[:200], Y[:200]).score(X[200:], Y[200:]), 1)
    0.7
    """

    def __init__(
        self,
        n_components: int = 1,
        *,
        penalty: str | float | tuple[float, float] = "bic2",
        ridge: float | tuple[float, float] = 0.0,
        estimator: Estimator | None = None,
    ) -> None:
        self.n_components = n_components
        self.penalty = penalty
        self.ridge = ridge
        self.estimator = estimator

    def fit(self, X: TableLike, Y: TableLike | None = None, *, y: TableLike | None = None) -> Self:
        """Find the pairs. `y` is scikit-learn's name for `Y`."""
        Y = y if Y is None else Y
        if Y is None:
            raise ValueError("SparseCCA requires y to be passed, but the target y is None.")
        x_source = fitted_features(self, X, min_rows=MIN_ROWS)
        require_rows(x_source)
        y_source = _read_y(Y, x_source)
        x_values, x_codings = self._numbers(x_source, "X")
        y_values, y_codings = self._numbers(y_source, "Y")

        names = _joint_names(x_source, y_source)
        joint = self._estimate(np.hstack([x_values, y_values]), names)
        sets = np.split(np.arange(len(joint.matrix)), [x_values.shape[1]])
        self.pairs_ = sparse_cca(
            named(joint.matrix, names, "both"),
            x_values.shape[1],
            n_components=self.n_components,
            n_samples=shared_sample_size(joint.result, sets) or len(x_values),
            penalty=self.penalty,
            ridge=self.ridge,
        )
        self.x_weights_ = self.pairs_.x_weights
        self.y_weights_ = self.pairs_.y_weights
        self._n_features_out = len(self.pairs_.correlations)

        details = correlation_details(joint.result)
        is_by_ranks = details.types is not None and details.method != "pearson"
        scale_of = RankScale.of if is_by_ranks else StandardScale.of
        self._x = _FittedSet(x_source.names, x_codings, scale_of(x_values), self.pairs_.x_rotations)
        self._y = _FittedSet(y_source.names, y_codings, scale_of(y_values), self.pairs_.y_rotations)
        return self

    def transform(self, X: TableLike, Y: TableLike | None = None) -> Any:
        """The x scores, shape (n, k); with `Y`, the x scores and the y scores."""
        sets = self._scored_sets(X, Y)
        row_labels = labels_of_rows(Source(X))
        variates = tuple(
            named(one.scores @ one.rotations, None, row_labels=row_labels) for one in sets
        )
        return variates[0] if Y is None else variates

    def score(
        self, X: TableLike, Y: TableLike | None = None, *, y: TableLike | None = None
    ) -> float:
        """The mean over pairs of the correlation of their scores; 0 for a pair that is empty.

        Fewer than three rows have no meaningful correlation, and get NaN with a warning.
        """
        Y = y if Y is None else Y
        if Y is None:
            raise ValueError("score needs both X and Y.")
        sets = self._scored_sets(X, Y)
        has_both = np.ones(len(sets[0].scores), bool)
        for one in sets:
            if one.is_observed is not None:
                has_both &= one.is_observed.any(axis=1)
        if not has_both.any():
            raise ValueError("No row has values in both X and Y, so there is nothing to score.")
        if has_both.sum() < MIN_ROWS:
            warn(
                f"A correlation needs at least {MIN_ROWS} rows, but X and Y share "
                f"{has_both.sum()}, so the score is NaN. Use larger test folds than LeaveOneOut's.",
                DegenerateWarning,
            )
            return float("nan")
        return float(variate_correlations_of_rows(sets, np.ones(len(has_both)))[0, 1].mean())

    def _scored_sets(self, X: TableLike, Y: TableLike | None) -> list[ScoredSet]:
        check_is_fitted(self)
        x_source = new_features(self, X, self._x.names)
        sets = [self._scored(x_source, self._x, "X")]
        if Y is None:
            return sets

        y_source = _read_y(Y, x_source)
        q = len(self.y_weights_)
        if y_source.n_columns != q:
            raise ValueError(f"Y has {y_source.n_columns} columns, and had {q}.")
        if q > 1:
            y_source = in_fitted_order(y_source, self._y.names, "Y")
        return [*sets, self._scored(y_source, self._y, "Y")]

    def _scored(self, source: Source, fitted: _FittedSet, what: str) -> ScoredSet:
        values, _ = self._numbers(source, what, fitted.codings)
        is_observed = ~np.isnan(values)
        scores = np.where(is_observed, fitted.scale.scores(values), 0)
        return ScoredSet(scores, None if is_observed.all() else is_observed, fitted.rotations)

    def _numbers(self, source: Source, what: str, codings: Codings = ()) -> tuple[Array, Codings]:
        values, codings = coded_columns(source, codings)
        is_infinite = np.isinf(values).any(axis=0)
        if is_infinite.any():
            column = source.label(int(is_infinite.argmax()))
            raise ValueError(f"{what} contains infinity, in column {column}.")
        is_incomplete = np.isnan(values).any(axis=0)
        if self.estimator is None and is_incomplete.any():
            raise ValueError(
                f"{what} contains NaN, in column {source.label(int(is_incomplete.argmax()))}. Pass "
                "an estimator that takes missing values, such as mixedcorr.latent_correlation."
            )
        return values, codings

    def _estimate(self, table: Array, names: Names) -> Estimate:
        if self.estimator is None:
            check_for_misuse(table.T, names)
            standard = StandardScale.of(table).scores(table)
            matrix = standard.T @ standard / len(table)
            np.fill_diagonal(matrix, 1.0)
            return Estimate(None, matrix, names)
        require_estimator(self.estimator)
        joint = estimate(self.estimator, named(table, names), "The matrix")
        size = table.shape[1]
        if len(joint.matrix) != size or joint.names not in (None, names, tuple(range(size))):
            raise ValueError("estimator must keep the columns of X and Y, and their order.")
        return joint

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.estimator is not None
        tags.input_tags.sparse = True
        return tags


def _read_y(Y: TableLike, x_source: Source) -> Source:
    table = checked(Y, min_rows=1, name="Y")
    source = Source(as_columns(table))
    if source.n_rows != x_source.n_rows:
        raise ValueError(
            f"X and Y have inconsistent numbers of samples: {x_source.n_rows}, {source.n_rows}."
        )
    if labels_conflict(x_source, table):
        raise ValueError(
            "The row labels of Y differ from those of X. Align them, as with Y.loc[X.index], or "
            "pass numpy.array(Y) to match rows by position, as permutation_test_score needs."
        )
    return source


def _joint_names(x_source: Source, y_source: Source) -> Names:
    """Only a frame's names that are text, as in `feature_names_in_`."""
    x_names = () if x_source.kind == "array" else x_source.names or ()
    if not x_names or not all(isinstance(name, str) for name in x_names):
        return None
    names = (*x_names, *(y_source.names or (f"y{j}" for j in range(y_source.n_columns))))
    return names if len(set(names)) == len(names) else None
