"""Repeated subjects, sequencing depth and covariates, on real tables and copies of their design."""

import numpy as np
import pandas as pd
from scipy import stats

from mixedcorr import modified_clr, pair_tests, size_factors

from .harness import best_times, read, run_parts, show

LEVEL = 0.05


def swapped_rows(subject, rng):
    """Rows of two tables that pair each subject with another, in as many visits as both have."""
    visits = [np.flatnonzero(subject == label) for label in np.unique(subject)]
    order = rng.permutation(len(visits))
    left = []
    right = []
    for a, b in zip(order, np.roll(order, 1), strict=True):
        n_shared = min(len(visits[a]), len(visits[b]))
        left.append(visits[a][:n_shared])
        right.append(visits[b][:n_shared])
    return np.concatenate(left), np.concatenate(right)


def subjects(args):
    tables = [
        read(args, f"ibs_{name}") for name in ("genera.csv.gz", "metabolites.csv.gz", "host.csv")
    ]
    if any(table is None for table in tables):
        return
    genera = np.asarray(modified_clr(tables[0]))[:, : 20 if args.quick else None]
    metabolites = tables[1].to_numpy(float)
    subject = tables[2]["subject"].to_numpy()
    p = genera.shape[1]
    print(pair_tests(np.c_[genera, metabolites], p, subjects=subject))

    rng = np.random.default_rng(0)
    records = []
    for _ in range(2 if args.quick else 40):
        left, right = swapped_rows(subject, rng)
        table = np.c_[genera[left], metabolites[right]]
        for name, labels in {"without subjects": None, "with subjects": subject[left]}.items():
            tests = pair_tests(table, p, subjects=labels)
            records.append(
                {
                    "test": name,
                    "at 0.05": np.mean(tests.unadjusted <= LEVEL),
                    "at 0.001": np.mean(tests.unadjusted <= 0.001),
                    "any discovery": np.any(tests.pvalue <= LEVEL),
                }
            )
    show("Metabolites swapped between subjects", pd.DataFrame(records).groupby("test").mean(), 4)


def independent_like(counts, rng):
    """Each taxon's shares are shuffled on their own, and reads are drawn at the real depths."""
    depths = counts.sum(axis=1, keepdims=True)
    shares = rng.permuted((counts + 0.1) / np.maximum(depths, 1), axis=0)
    return rng.poisson(depths * shares / shares.sum(axis=1, keepdims=True))


def depth(args):
    rng = np.random.default_rng(0)
    records = []
    for name in ("gut_genera", "american_gut"):
        table = read(args, f"{name}.csv.gz")
        if table is None:
            return
        counts = table.to_numpy(float)
        counts = counts[:100, :30] if args.quick else counts
        null = independent_like(counts, rng)
        shares = null / np.maximum(null.sum(axis=1, keepdims=True), 1)
        routes = {
            "modified_clr": pair_tests(modified_clr(null)),
            "given the total": pair_tests(null, covariates=null.sum(axis=1)),
            "shares given their size_factors": pair_tests(shares, covariates=size_factors(shares)),
            "given size_factors": pair_tests(null, covariates=size_factors(null)),
        }
        record = {route: np.mean(tests.unadjusted <= LEVEL) for route, tests in routes.items()}
        record["the last, at 0.001"] = np.mean(routes["given size_factors"].unadjusted <= 0.001)
        record["real pairs, modified_clr"] = np.sum(
            pair_tests(modified_clr(counts)).pvalue <= LEVEL
        )
        adjusted = pair_tests(counts, covariates=size_factors(counts))
        record["real pairs, size_factors"] = np.sum(adjusted.pvalue <= LEVEL)
        records.append({"table": name} | record)
    show("Independent taxa rejected at 0.05", pd.DataFrame(records), 4)


def few_rows(args):
    """Ten of 200 pairs are linked. Spearman's exact tail is taken from many random orders."""
    rng = np.random.default_rng(0)
    records = []
    for n, correlation in ((10, 0.97), (15, 0.9), (30, 0.7)):
        ranks = np.arange(n) - (n - 1) / 2
        orders = rng.permuted(np.tile(ranks, (1000 if args.quick else 10**6, 1)), axis=1)
        null = np.sort(np.abs(orders @ ranks))
        for _ in range(2 if args.quick else 200):
            table = rng.normal(size=(n, 201))
            table[:, 1:11] += table[:, :1] * correlation / np.sqrt(1 - correlation**2)
            centred = stats.rankdata(table, axis=0) - (n + 1) / 2
            exact = 1 - np.searchsorted(null, np.abs(centred[:, 0] @ centred[:, 1:])) / len(null)
            tests = pair_tests(table, 1)
            records.append(
                {
                    "n": n,
                    "pair_tests": np.mean(tests.pvalue[:10] <= LEVEL),
                    "exact": np.mean(stats.false_discovery_control(exact)[:10] <= LEVEL),
                    "level": np.mean(tests.unadjusted[10:] <= LEVEL),
                }
            )
    show("Power after adjustment", pd.DataFrame(records).groupby("n").mean())


def times(args):
    table = read(args, "gut_genera.csv.gz", "gut_metabolites.csv.gz")
    if table is None:
        return
    values = table.to_numpy()[:, 479:519] if args.quick else table.to_numpy()
    p = 20 if args.quick else 499
    covariates = np.random.default_rng(0).normal(size=(len(values), 3))
    plain, by_subject, adjusted = best_times(
        lambda: pair_tests(values, p),
        lambda: pair_tests(values, p, subjects=np.arange(len(values)) // 4),
        lambda: pair_tests(values, p, covariates=covariates),
        repeats=1 if args.quick else 4,
    )
    print(
        f"\nThe plain call takes {plain:.2f} s. With subjects it takes {by_subject / plain:.1f} "
        f"times that, and with three covariates {adjusted / plain:.1f}."
    )


if __name__ == "__main__":
    run_parts(__doc__, subjects, depth, few_rows, times)
