"""Speed and memory of mixedcorr and of the main job, as ratios within one run. Run it alone."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from scipy import special, stats

from _mixedcore.reading import read_table
from mixedcorr import (
    Margin,
    kendall_tau,
    latent_correlation,
    simulate,
)
from mixedcorr.kendall import bits as kendall_bits
from mixedcorr.kendall import ranks, simd
from mixedcorr.kendall import tree as kendall_tree
from mixedcorr.kendall.tau import _bits_are_faster
from mixedcorr.thresholds import estimate_bridges
from mixedcorr.workers import Workers
from sparsecca import sparse_cca

from .harness import best_times, in_new_process, report, run_parts, tcga, time_in_r

MARGINS = [
    Margin("continuous"),
    Margin("binary", [0.3]),
    Margin("truncated", [0.4]),
    Margin("ordinal", [0.2, 0.5, 0.8, 0.95]),
]


@numba.njit(nogil=True)
def count_bits(words, rounds):
    total = 0
    for i in range(rounds):
        row = words[i % 2]
        for j in range(len(row)):
            total += simd.popcount(row[j])
    return total


def popcount_rate():
    """Bits a second on all cores, counting words in the first-level cache and nothing else."""
    words, cores, rounds = simd.aligned_zeros((2, 1536), np.int64), os.cpu_count(), 300_000
    with ThreadPoolExecutor(cores) as pool:
        (seconds,) = best_times(
            lambda: list(pool.map(count_bits, [words] * cores, [rounds] * cores))
        )
    return cores * rounds * 1536 * 64 / seconds


def main_job(args):
    if (table := tcga(args)) is None:
        return
    table, genes = (table.iloc[:, 861:921], 30) if args.quick else (table, 891)
    (n, p), estimate, workers = table.shape, latent_correlation(table), Workers()
    ranked = ranks.rank(read_table(table), workers)
    gappy, tau = table.mask(np.random.default_rng(0).random((n, p)) < 0.1), np.array(estimate.tau)
    complete, alone, missing, inversion, eigh, job = best_times(
        lambda: kendall_tau(table),
        lambda: kendall_tau(table, threads=1),
        lambda: kendall_tau(gappy),
        lambda: estimate_bridges(ranked, estimate.types).matrix(tau, workers),
        lambda: np.linalg.eigh(estimate.pointwise),
        lambda: sparse_cca(latent_correlation(table), genes),
        repeats=2 if args.quick else 12,
    )
    share = p * (p + 1) / 2 * n * (n - 1) / 2 / complete / popcount_rate()
    report("Tau on TCGA", f"{complete:.3f} s, {share:.0%} of the popcount rate")
    report(
        "10% missing",
        f"{missing / complete:.2f} times the complete table",
        "2.5",
        missing <= 2.5 * complete,
    )
    ratio = inversion / (complete + eigh / 10)
    report(
        "Bridge inversion", f"{inversion:.3f} s, {ratio:.2f} times tau + eigh / 10", "1", ratio <= 1
    )
    report("Whole job", f"{job:.2f} s, {job / eigh:.1f} times eigh", "about 5", job <= 5.5 * eigh)
    if not args.quick:
        code = (
            "import pandas as pd, mixedcorr, sparsecca\n"
            f"files = [r'{args.data}' + f'/tcga_{{x}}.csv.gz' for x in ('genes', 'mirna')]\n"
            "table = pd.concat(map(pd.read_csv, files), axis=1)\n"
            "sparsecca.sparse_cca(mixedcorr.latent_correlation(table), 891)"
        )
        (peak,) = in_new_process(code)
        report("Whole job, peak memory", f"{peak:.2f} GB", "1 GB", peak < 1)
    if (r_tau := time_in_r("cor.fk(x)", table.values)) is not None:
        r_tau, r_repair = r_tau or 1e-3, time_in_r("nearPD(x, corr = TRUE)", estimate.pointwise)
        ratio = r_tau / complete
        report("Tau against cor.fk", f"{ratio:.0f} times ({r_tau:.1f} s)", "300", ratio >= 300)
        report("The same on one thread, as cor.fk has", f"{r_tau / alone:.0f} times")
        ratio = (r_tau + r_repair) / job
        report(
            "Whole job against cor.fk + nearPD",
            f"{ratio:.0f} times ({r_tau + r_repair:.1f} s)",
            "50",
            ratio >= 50,
        )
        without_avx512(table, r_tau)


def without_avx512(table, r_tau):
    if os.uname().machine != "x86_64":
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
    report("Tau against cor.fk, AVX2 only", f"{ratio:.0f} times, same result", "80", ratio >= 80)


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
        "15",
        full <= 15 * tenth,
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


def wide(args):
    p = 60 if args.quick else 10_000
    start = "from benchmarks.speed import *\nsparse_cca(latent_correlation(wide_table(500)), 300)\n"
    half, full, peak = in_new_process(
        f"{start}tables = wide_table({p // 2}), wide_table({p})\n"
        "calls = [lambda t=t: latent_correlation(t, repair=None) for t in tables]\n"
        "print(*best_times(*calls, repeats=2))"
    )
    report(f"Wide, {p:,} columns, no repair", f"{peak:.1f} GB, {full:.1f} s", "4 GB", peak < 4)
    report(
        "The same against half the columns", f"{full / half:.1f} times", "about 4", full < 5 * half
    )
    job, eigh, peak = in_new_process(
        f"{start}table = wide_table({p // 2})\n"
        f"job = lambda: sparse_cca(latent_correlation(table, progress=True), {p // 3})\n"
        "print(*best_times(job, repeats=1))\n"
        "matrix = latent_correlation(table, repair=None).matrix\n"
        "print(*best_times(lambda: np.linalg.eigh(matrix), repeats=1))"
    )
    figure = f"{peak:.1f} GB, {job:.0f} s, {job / eigh:.1f} times eigh"
    report(f"Wide, {p // 2:,} columns, whole job", figure, "4 GB, 8", peak < 4 and job <= 8 * eigh)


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
        report(f"First call, {name}", figure, "10", first < 10 * used)


def crossover(args):
    """The cost of the kernel that is chosen, against the better of the two."""
    worst, workers = 1, Workers()
    shapes = (
        [(300, 5)]
        if args.quick
        else [(n, p) for n in (1000, 2000, 4000, 8000, 16_000) for p in (4, 20, 100)]
    )
    for shape in shapes:
        one = ranks.rank(read_table(np.random.default_rng(0).normal(size=shape)), workers)
        bits, tree = best_times(
            *(
                lambda m=m, r=one: m.concordance(r, r, workers)
                for m in (kendall_bits, kendall_tree)
            ),
            repeats=2,
        )
        worst = max(worst, (bits if _bits_are_faster(one, one) else tree) / min(bits, tree))
    report(f"Choice of kernel, {len(shapes)} shapes", f"at worst {worst:.1f} times the better one")


if __name__ == "__main__":
    run_parts(__doc__, main_job, hard_bridges, tall, wide, first_call, crossover)
