"""A simulated multi-omics study: from raw counts to a figure, and a score for a new patient.

Run it with a file name to save the figure.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib import pyplot

import mixedcorr
import sparsecca

SIZES = {"gene": 80, "taxon": 50, "protein": 30}
SETS = {kind: [f"{kind}{j}" for j in range(size)] for kind, size in SIZES.items()}


def simulated_study(n, rng):
    """A disease moves the first four columns of each set, and a diet the next four."""
    disease, diet = rng.normal(size=(2, n, 1))
    parts = {kind: rng.normal(size=(n, size)) for kind, size in SIZES.items()}
    for values in parts.values():
        values[:, :4] += 1.2 * disease
        values[:, 4:8] += 0.9 * diet * [1, 1, -1, -1]
    amounts = np.exp(parts["taxon"] - np.linspace(0, 7, SIZES["taxon"]))
    depths = rng.lognormal(8, 0.7, n).astype(int)
    parts["taxon"] = rng.multinomial(depths, amounts / amounts.sum(axis=1, keepdims=True))
    parts["protein"] = np.exp(parts["protein"]).clip(0.6)  # a detection limit
    table = pd.concat([pd.DataFrame(x, columns=SETS[kind]) for kind, x in parts.items()], axis=1)
    return table, pd.Series(np.where(disease[:, 0] > 0, "ill", "well"))


def main(file=None):
    table, status = simulated_study(260, np.random.default_rng(0))
    # Row by row, so it tells the fit nothing of the new patients.
    table[SETS["taxon"]] = mixedcorr.modified_clr(table[SETS["taxon"]])
    study, new = table[:200], table[200:]

    tuned = sparsecca.cross_validate(
        study, mixedcorr.latent_correlation, SETS, n_components=2, rng=0
    )
    print(tuned)

    # Next month's patients have only their genes measured.
    genes = mixedcorr.latent_scores(new[SETS["gene"]], reference=study)
    scores = sparsecca.scores(tuned.best, genes, side="gene", standardize=False)[:, 0]
    right = np.mean((scores > 0) == (status[200:] == "ill"))
    print(f"The sign of the first gene score tells {right:.0%} of the new patients' status.")

    figure = pyplot.figure(figsize=(12, 9), layout="constrained")
    axes = figure.subplot_mosaic("AB;CD")
    sparsecca.plot.weights(tuned.best, top=6, ax=axes["A"])
    sparsecca.plot.circle(tuned.best, top=4, ax=axes["B"])
    sparsecca.plot.heatmap(tuned.best, mixedcorr.latent_correlation(study), ax=axes["C"])
    latent = mixedcorr.latent_scores(new, reference=study)
    sparsecca.plot.scores(tuned.best, latent, groups=status[200:], ax=axes["D"])
    if file:
        figure.savefig(file)
    pyplot.close(figure)
    return tuned, right


if __name__ == "__main__":
    main(*sys.argv[1:2])
