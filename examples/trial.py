"""How many days back does a blood marker of drinking reach? All data here is SIMULATED.

The design follows the trial of Helian et al. (2017), whose data is not public: 114 subjects, up to
four visits, 21 days of reported intake before each, and body mass as a confounder.
"""

from functools import partial

import numpy as np
import pandas as pd

import inference
import sparsecca

DAYS = [f"day {day}" for day in range(1, 22)]


def simulated_trial(rng):
    """The marker reflects the last five days fully, and days 6 to 12 a little."""
    subject = np.repeat(np.arange(114), rng.integers(1, 5, 114))
    heavy = rng.integers(2, size=114)[subject]
    habit = rng.gamma(4, 0.5, 114)[subject] * (1 + 0.3 * heavy)
    drinks = rng.poisson(habit[:, None] * rng.gamma(1, 1, (len(subject), 21)))
    marker = drinks @ np.repeat([1, 0.25, 0], [5, 7, 9]) - 4 * heavy
    marker += rng.normal(0, 4, 114)[subject] + rng.normal(0, 5, len(subject))
    return pd.DataFrame(drinks, columns=DAYS).assign(marker=marker, heavy=heavy, subject=subject)


def main():
    table = simulated_trial(np.random.default_rng(0))
    fit = partial(
        sparsecca.regression_cca, x=DAYS, y="marker", x_basis="steps", covariates="heavy",
        subjects="subject", rng=0,
    )  # fmt: skip
    pairs = fit(table)
    print("SIMULATED data. Step-shaped weights, given body mass:", pairs, sep="\n")

    interacting = fit(table, interactions=True, penalty_factors={"interactions": 2})
    print(f"\nWith interactions, the correlation is {interacting.correlations[0]:.3f}")
    print(
        f"and the largest interaction weight is {abs(interacting.interaction_weights).max():.3f}."
    )

    def both(result):
        return pd.Series(
            {"penalised": result.correlations[0], "unpenalised": result.unpenalized.correlations[0]}
        )

    for resamples in (
        inference.bootstrap(fit, table, subjects="subject", n_resamples=200, rng=0),
        inference.jackknife(fit, table, subjects="subject"),
    ):
        found = inference.interval(resamples, both, bias_correction=False)
        print(f"\nPartial correlation, {resamples.kind} by subject:\n{found.to_frame().round(3)}")
    return pairs


if __name__ == "__main__":
    main()
