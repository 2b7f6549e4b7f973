"""How does a voter's background go with their political views?

The data is the 1996 American National Election Studies survey, as statsmodels ships it.
"""

from statsmodels.datasets import anes96

import mixedcorr
import sparsecca

BACKGROUND = {
    "age": "age",
    "educ": "education",
    "income": "income",
    "popul": "town size",
    "TVnews": "TV news",
}
VIEWS = {
    "selfLR": "self is right-wing",
    "ClinLR": "Clinton is right-wing",
    "DoleLR": "Dole is right-wing",
    "PID": "is Republican",
}


def main():
    names = BACKGROUND | VIEWS
    table = anes96.load_pandas().data[list(names)].rename(columns=names)
    estimate = mixedcorr.latent_correlation(table)
    pairs = sparsecca.sparse_cca(estimate, x=list(BACKGROUND.values()))
    print(estimate, pairs, sep="\n\n")
    print("\nThe weighted sum of the background columns (x) goes with that of the views (y).")
    return pairs


if __name__ == "__main__":
    main()
