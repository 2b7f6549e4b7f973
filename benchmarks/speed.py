"""Speed and memory of mixedcorr and of the main job, as ratios within one run. Run it alone."""

import os
import tempfile
from pathlib import Path

import numpy as np
from scipy import special, stats

from _mixedcore.reading import read_table
from mixedcorr import (
    Margin,
    kendall_tau,
    latent_correlation,
    simulate,
)
from mixedcorr.kendall import rank
from mixedcorr.parallel import Workers
from mixedcorr.pointwise import estimate_bridges
from sparsecca import sparse_cca

from .harness import best_times, in_new_process, read, report, run_parts, tcga, time_in_r

MARGINS = [
    Margin("continuous"),
    Margin("binary", [0.3]),
    Margin("truncated", [0.4]),
    Margin("ordinal", [0.2, 0.5, 0.8, 0.95]),
]


def main_job(args):
    if (table := tcga(args)) is None:
        return
    table, genes = (table.iloc[:, 861:921], 30) if args.quick else (table, 891)
    estimate = latent_correlation(table)
    gappy = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
    tau, alone, missing, eigh, job, quick = best_times(
        lambda: kendall_tau(table),
        lambda: kendall_tau(table, threads=1),
        lambda: kendall_tau(gappy),
        lambda: np.linalg.eigh(estimate.pointwise),
        lambda: sparse_cca(latent_correlation(table), genes),
        lambda: sparse_cca(latent_correlation(table, repair="low_rank"), genes),
        repeats=2 if args.quick else 15,
    )
    report("Tau on TCGA", f"{tau:.3f} s; {missing / tau:.1f} times that with 10% missing")
    report("Whole job", f"{job:.2f} s, {job / eigh:.1f} eigh")
    report("With low-rank repair", f"{quick:.2f} s, {quick / eigh:.1f} eigh")
    if not args.quick:
        code = (
            "import pandas as pd, mixedcorr, sparsecca\n"
            f"files = [r'{args.data}' + f'/tcga_{{x}}.csv.gz' for x in ('genes', 'mirna')]\n"
            "table = pd.concat(map(pd.read_csv, files), axis=1)\n"
            "sparsecca.sparse_cca(mixedcorr.latent_correlation(table), 891)"
        )
        report("Whole job, peak memory", f"{in_new_process(code)[0]:.2f} GB")
    if (r_tau := time_in_r("cor.fk(x)", table.values)) is not None:
        r_job = r_tau + time_in_r("nearPD(x, corr = TRUE)", estimate.pointwise)
        figure = f"{r_tau / tau:.0f} times ({r_tau:.1f} s); on one thread {r_tau / alone:.0f}"
        report("Tau against cor.fk", figure)
        figure = (
            f"{r_job / job:.0f} times ({r_job:.1f} s); with low-rank repair {r_job / quick:.0f}"
        )
        report("Whole job against cor.fk + nearPD", figure)
        without_avx512(table, r_tau)


def without_avx512(table, r_tau):
    if not (info := Path("/proc/cpuinfo")).exists() or "avx512_vpopcntdq" not in info.read_text():
        print("This processor has no AVX-512 popcount to switch off.")
        return
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/x.npz", table=table.values, tau=kendall_tau(table))
        code = (
            "import numpy as np; from mixedcorr import kendall_tau\n"
            "from benchmarks.harness import best_times\n"
            f"table, tau = np.load('{folder}/x.npz').values()\n"
            "assert (kendall_tau(table) == tau).all()\n"
            "print(*best_times(lambda: kendall_tau(table)))"
        )
        cpu = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2,+popcnt"}
        ratio = r_tau / in_new_process(code, os.environ | cpu | {"NUMBA_CACHE_DIR": folder})[0]
    report("Tau against cor.fk, AVX2 only", f"{ratio:.0f} times, same result")


def gut_job(args):
    if (table := read(args, "gut_genera.csv.gz", "gut_metabolites.csv.gz")) is None:
        return
    table, genera = (table.iloc[:, 479:519], 20) if args.quick else (table, 499)
    estimate, workers = latent_correlation(table), Workers()
    ranked, values = rank(read_table(table), workers), np.array(estimate.tau)
    tau, bridges, eigh, job = best_times(
        lambda: kendall_tau(table),
        lambda: estimate_bridges(ranked, estimate.types).invert_matrix(values, workers),
        lambda: np.linalg.eigh(estimate.pointwise),
        lambda: sparse_cca(latent_correlation(table), genera),
        repeats=2 if args.quick else 10,
    )
    report("Gut job", f"{job:.2f} s, {job / eigh:.1f} eigh; bridges {bridges / tau:.1f} times tau")


def hard_bridges(args):
    n, p = 500, 20 if args.quick else 500
    rng = np.random.default_rng(0)
    kinds = {
        "Poisson(3) counts": lambda shares: stats.poisson.ppf(shares, 3),
        "five-level items": lambda shares: np.digitize(shares, [0.3, 0.6, 0.8, 0.93]),
    }
    strong = np.where(np.arange(p) < 0.75 * p, rng.uniform(0.955, 0.995, p), 0.4)
    for name, cut in kinds.items():
        tables = [
            cut(
                special.ndtr(
                    x * rng.normal(size=(n, 1)) + np.sqrt(1 - x**2) * rng.normal(size=(n, p))
                )
            )
            for x in (strong, np.full(p, 0.4))
        ]
        share = np.mean(latent_correlation(tables[0], repair=None).matrix > 0.9)
        hard, weak = best_times(*(lambda t=t: latent_correlation(t, repair=None) for t in tables))
        figure = f"{hard / weak:.1f} times weak ones ({share:.0%} of pairs above 0.9)"
        report(f"Hard bridges, {name}", figure, "20", hard <= 20 * weak)


def tall(args):
    n = 1000 if args.quick else 1_000_000
    table = simulate(0.3 + 0.7 * np.eye(20), n, MARGINS * 5, rng=0)
    full, tenth = best_times(
        lambda: latent_correlation(table), lambda: latent_correlation(table[: n // 10])
    )
    report(
        "Tall, ten times the rows",
        f"{full / tenth:.1f} times ({full:.2f} s)",
        "12",
        full <= 12 * tenth,
    )
    if (theirs := time_in_r("cor.fk(x)", table)) is not None:
        report(
            "Tall against cor.fk",
            f"{theirs / full:.0f} times ({theirs:.1f} s)",
            "5",
            theirs >= 5 * full,
        )


def wide_table(p):
    """500 rows from ten factors; the last third of the columns have 5 to 50% zeros."""
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 10)) @ rng.normal(0, 0.3, (10, p)) + rng.normal(size=(500, p))
    floors = table.std(axis=0) * special.ndtri(rng.uniform(0.05, 0.5, p))
    return np.where(np.arange(p) < 2 * p // 3, table, np.maximum(table - floors, 0))


def first_call(args):
    clock = "import time; start = time.perf_counter()\n{}\nprint(time.perf_counter() - start)"
    statements = "import numba, scipy", "import numba, scipy.linalg, scipy.special"
    repeats = 1 if args.quick else 3
    bare, used = (
        min(in_new_process(clock.format(x))[0] for _ in range(repeats)) for x in statements
    )
    calls = {
        "kendall_tau": "kendall_tau(table)",
        "latent_correlation": "latent_correlation(table)",
        "whole job": "sparse_cca(latent_correlation(table), 8)",
    }
    start = (
        "from benchmarks.speed import *\ntable = wide_table(12); table[:, -1] += 5 * table[:, -2]\n"
    )

    def cold_and_cached(call):
        with tempfile.TemporaryDirectory() as folder:
            env = os.environ | {"NUMBA_CACHE_DIR": folder}
            return [in_new_process(start + clock.format(call), env)[0] for _ in range(2)]

    for name, call in list(calls.items())[: 1 if args.quick else None]:
        first, second = np.min([cold_and_cached(call) for _ in range(repeats)], axis=0)
        figure = (
            f"{first:.1f} s, then {second:.1f} s: {first / used:.1f} times the import of numba, "
            f"scipy.linalg and scipy.special ({first / bare:.0f} times bare numba and scipy)"
        )
        report(f"First call, {name}", figure, "8", first < 8 * used)


if __name__ == "__main__":
    run_parts(__doc__, main_job, gut_job, hard_bridges, tall, first_call)
