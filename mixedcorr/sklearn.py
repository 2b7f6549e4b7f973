"""`latent_scores` as a scikit-learn transformer. It needs the `sklearn` extra."""

import copy
from typing import Any, Self

import numpy as np

from _mixedcore.adapters import fitted_features, new_features
from _mixedcore.aliases import TableLike
from _mixedcore.extras import needs
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.reading import MIN_ROWS, labels_of_rows

from .column_types import rank_and_type
from .parallel import Workers
from .sampling import Types, read_sample
from .scores import latent_scores

with needs("scikit-learn", "sklearn"):
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted

__all__ = ["LatentScores"]


class LatentScores(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Put columns of any type on the latent normal scale of the fitted rows.

    Parameters
    ----------
    types : optional
        As in `latent_correlation`.

    Attributes
    ----------
    types_ : tuple of str
        One for each column of the output.
    reference_ : the fitted table

    Examples
    --------
    >>> LatentScores().fit([[0, 1.5], [0, 0.2], [1, 9.0], [1, 3.1]]).transform([[1, 0.2]]).round(2)
    array([[ 0.8 , -1.15]])
    """

    def __init__(self, types: Types = None) -> None:
        self.types = types

    def fit(self, X: TableLike, y: object = None) -> Self:
        """Keep the rows that set the scale."""
        source = fitted_features(self, X, min_rows=MIN_ROWS)
        self.reference_ = copy.deepcopy(source.given)
        sample = read_sample(self.reference_, self.types)
        _, self.types_ = rank_and_type(sample, Workers())
        self._names = source.names
        self._outputs = [
            (j, indicator.removeprefix(str(source.keys[j])) if indicator else "")
            for j, indicator in zip(sample.columns, sample.indicators, strict=True)
        ]
        return self

    def transform(self, X: TableLike) -> Array:
        """The scores, with 0 for a missing value. They carry the row labels to the next step."""
        check_is_fitted(self)
        source = new_features(self, X, self._names)
        rows = source.given
        if source.kind == "pandas" and self._names:  # numbered columns were matched by position
            rows = rows.set_axis(list(self._names), axis=1)
        scores = latent_scores(rows, self.types, reference=self.reference_)
        return named(np.asarray(scores), None, row_labels=labels_of_rows(source))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The input's names; a column of labels gives `name=label` for each of its indicators."""
        names = super().get_feature_names_out(input_features)
        return np.array([f"{names[j]}{label}" for j, label in self._outputs], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags
