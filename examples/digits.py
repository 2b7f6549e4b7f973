"""What is specific to how each digit is written, and what do all share?

The data is the UCI handwritten digits (E. Alpaydin and C. Kaynak), as scikit-learn ships it: ink in
8 × 8 pixels from 0 to 16, with many ties at both ends.
"""

import numpy as np
from sklearn.datasets import load_digits

import decomposition
import mixedcorr


def main():
    digits = load_digits(as_frame=True)
    groups = {digit: digits.data[digits.target == digit] for digit in (2, 3, 8)}
    # A pixel that is nearly always blank in some digit says little about correlation there.
    inked = np.all([(table > 0).mean() > 0.3 for table in groups.values()], axis=0)
    groups = {digit: table.loc[:, inked] for digit, table in groups.items()}

    tuning = decomposition.cross_validate(groups, mixedcorr.latent_correlation, rng=0)
    fit = tuning.best
    print(tuning, "\n\nThe strongest shared links, by pixel_row_column:")
    for flat in np.argsort(-np.abs(np.triu(fit.shared, 1)), axis=None)[:5]:
        j, k = divmod(flat, len(fit.shared))
        print(f"  {fit.names[j]} with {fit.names[k]}: {fit.shared[j, k]:+.2f}")
    return fit


if __name__ == "__main__":
    main()
