"""Fill in the correlations that the rows do not tell, from those that they do."""

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array

_FLOOR = 0.02  # below this eigenvalue, a parabola continues the logarithm


def completed(matrix: Array, trust: Array) -> Array:
    """Move each entry, as far as it is not trusted, to the completion of largest determinant.

    That completion assumes no link between such a pair beyond what the other columns explain.
    """
    rows, cols = np.nonzero(np.triu(trust < 1))
    if not len(rows):
        return matrix
    from scipy.optimize import minimize  # slow to import

    result = matrix.copy()

    def loss(entries: Array) -> tuple[float, Array]:
        result[rows, cols] = result[cols, rows] = entries
        values, vectors = scipy.linalg.eigh(result, driver="evd", check_finite=False)
        kept = np.maximum(values, _FLOOR)
        short = 1 - values / kept
        slopes = (vectors * ((1 + short) / kept)) @ vectors.T
        return float((short + short**2 / 2 - np.log(kept)).sum()), -2 * slopes[rows, cols]

    # Each step costs a decomposition, and the first few remove most of the strain.
    options = {"maxfun": 200 if len(matrix) < 300 else 20}
    filled = minimize(loss, np.zeros(len(rows)), jac=True, method="L-BFGS-B", options=options).x
    filled = filled.clip(-1, 1)
    result[rows, cols] = result[cols, rows] = filled + trust[rows, cols] * (
        matrix[rows, cols] - filled
    )
    return result
