"""`sparse_cca` as a scikit-learn estimator. It needs the `sklearn` extra."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from _mixedcore.estimators import estimate, require_estimator
from _mixedcore.extras import needs
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import Names
from _mixedcore.reading import Source, as_columns, has_fields, matching, sample_size

from .rows import level_scores
from .sparse import sparse_cca

with needs("scikit-learn", "sklearn"):
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.preprocessing import StandardScaler
    from sklearn.utils import validation

__all__ = ["SparseCCA"]


class SparseCCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Sparse canonical pairs of two tables of numbers, for `Pipeline` and `GridSearchCV`.

    Parameters
    ----------
    n_components, penalty, ridge
        As in `sparse_cca`.
    estimator : function from a table to a correlation matrix or result, optional
        It gets X and Y side by side. By default Pearson's correlation. If its result has `types`,
        as that of `mixedcorr.latent_correlation` has, new rows are scored by their ranks among the
        fitted ones; otherwise they are standardised as those were.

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
        estimator: Callable[[Any], Any] | None = None,
    ) -> None:
        self.n_components, self.penalty, self.ridge = n_components, penalty, ridge
        self.estimator = estimator

    def fit(self, X: Any, Y: Any = None, *, y: Any = None) -> Self:
        """Find the pairs. `y` is scikit-learn's name for `Y`."""
        if (Y := y if Y is None else Y) is None:
            raise ValueError("SparseCCA requires y to be passed, but the target y is None.")
        x = validation.validate_data(self, X, ensure_min_samples=3, **self._checks())
        second = self._second(Y, len(x))
        self._y_names = Source(as_columns(Y)).names if hasattr(Y, "shape") else None
        table, names, result = np.c_[x, second], self._names(second), None
        if self.estimator is None:
            standard = StandardScaler().fit_transform(table)
            matrix = standard.T @ standard / len(table)
            np.fill_diagonal(matrix, 1.0)
        else:
            require_estimator(self.estimator)
            result, matrix, own = estimate(self.estimator, named(table, names), "The matrix")
            if len(matrix) != table.shape[1] or own not in (None, names, tuple(range(len(matrix)))):
                raise ValueError("estimator must keep the columns of X and Y, and their order.")
        self.pairs_ = sparse_cca(
            named(matrix, names, "both"), x.shape[1], n_components=self.n_components,
            n_samples=sample_size(result) or len(x), penalty=self.penalty, ridge=self.ridge,
        )  # fmt: skip
        scaler = _RankScaler if has_fields(result, "types") else StandardScaler
        self._scalers = [scaler().fit(side) for side in (x, second)]
        self.x_weights_, self.y_weights_ = self.pairs_.x_weights, self.pairs_.y_weights
        self._n_features_out = len(self.pairs_.correlations)
        return self

    def transform(self, X: Any, Y: Any = None) -> Any:
        """The x scores, shape (n, k); with `Y`, the x scores and the y scores."""
        validation.check_is_fitted(self)
        x = validation.validate_data(self, X, reset=False, **self._checks())
        u = np.asarray(self._scalers[0].transform(x)) @ self.pairs_.x_rotations
        if Y is None:
            return u
        second = self._second(Y, len(x))
        if second.shape[1] != len(self.y_weights_):
            raise ValueError(f"Y has {second.shape[1]} columns, and had {len(self.y_weights_)}.")
        if len(self.y_weights_) > 1 and (order := matching(self._y_names, Source(Y).names, "Y")):
            second = second[:, order]
        return u, np.asarray(self._scalers[1].transform(second)) @ self.pairs_.y_rotations

    def score(self, X: Any, Y: Any = None, *, y: Any = None) -> float:
        """The mean over pairs of the correlation of their scores; 0 for a pair that is empty."""
        if (Y := y if Y is None else Y) is None:
            raise ValueError("score needs both X and Y.")
        u, v = (StandardScaler().fit_transform(np.asarray(x)) for x in self.transform(X, Y))
        return float(np.mean(np.asarray(u) * np.asarray(v)))

    def _checks(self) -> dict[str, Any]:
        return {"dtype": np.float64, "ensure_all_finite": self.estimator is None or "allow-nan"}

    def _second(self, Y: Any, n_rows: int) -> Array:
        values = validation.check_array(Y, ensure_2d=False, input_name="Y", **self._checks())
        if len(values) != n_rows:
            raise ValueError(
                f"X and Y have inconsistent numbers of samples: {n_rows}, {len(values)}."
            )
        return np.asarray(values.reshape(n_rows, -1))

    def _names(self, second: Array) -> Names:
        first = tuple(getattr(self, "feature_names_in_", ()))
        names = first + tuple(self._y_names or (f"y{j}" for j in range(second.shape[1])))
        return names if first and len(set(names)) == len(names) else None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.estimator is not None
        return tags


class _RankScaler:
    """The rank scores by which `cross_validate` judges, with the fitted rows setting the scale."""

    def fit(self, table: Array) -> Self:
        found = (np.unique(x[~np.isnan(x)], return_counts=True) for x in table.T)
        self.scales = [(x, level_scores(n)) if len(x) else ([0.0], [0.0]) for x, n in found]
        return self

    def transform(self, table: Array) -> Array:
        columns = [np.interp(x, *scale) for x, scale in zip(table.T, self.scales, strict=True)]
        return np.asarray(np.nan_to_num(np.transpose(columns)))
