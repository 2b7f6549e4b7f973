"""A graphical model from SIMULATED zero-inflated counts, with the stability of each edge."""

from functools import partial

import numpy as np
from scipy import stats
from sklearn.covariance import graphical_lasso
from sklearn.metrics import average_precision_score

import inference
import mixedcorr

P = 20
PAIRS = np.triu_indices(P, 1)


def simulated_counts(rng, n=300):
    """Overdispersed counts, 30 to 70% zeros, whose latent graph is a chain."""
    steps = np.arange(P)
    latent = rng.multivariate_normal(
        np.zeros(P), 0.45 ** np.abs(steps[:, None] - steps), n, method="cholesky"
    )
    zeros = rng.uniform(0.3, 0.7, P)
    return stats.nbinom.ppf(
        ((stats.norm.cdf(latent) - zeros) / (1 - zeros)).clip(1e-12), 0.15, 0.0005
    )


def edges(estimator, table):
    precision = graphical_lasso(np.array(estimator(table)), alpha=0.25, tol=1e-3, enet_tol=1e-6)[1]
    return precision[PAIRS]


def main():
    counts = simulated_counts(np.random.default_rng(0))
    true_edges = PAIRS[1] - PAIRS[0] == 1
    estimators = {
        # Types are inferred once, so that they cannot change between subsamples.
        "latent": partial(mixedcorr.latent_correlation, types=mixedcorr.infer_types(counts)),
        "Pearson": partial(mixedcorr.elliptical_correlation, method="pearson"),
    }
    scores = {}
    for name, estimator in estimators.items():
        resamples = inference.subsample(partial(edges, estimator), counts, n_resamples=50, rng=0)
        stability = inference.selection_frequency(resamples)
        stable, scores[name] = stability > 0.8, average_precision_score(true_edges, stability)
        print(
            f"{name}: {stable[true_edges].sum()} of {true_edges.sum()} true edges and "
            f"{stable[~true_edges].sum()} false ones are stable; "
            f"average precision {scores[name]:.2f}"
        )
    return scores


if __name__ == "__main__":
    main()
