"""Tall tables with many ties, in units of np.corrcoef on the same table. Run it alone."""

import functools
import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse
from scipy import special

from _mixedcore.reading import read_table
from mixedcorr import kendall_tau, latent_correlation, pair_tests
from mixedcorr.kendall import choice, costs, rank, sums
from mixedcorr.parallel import Workers
from mixedcorr.sampling import read_sample

from .harness import best_times, in_new_process, read, report, run_parts, show, tcga, time_in_r

LOADING = 0.4  # of every column, on one factor
MOST_GROWTH = 12  # of the time, with ten times the rows
MOST_SPARSE_GB = 2
MOST_LOSS = 2  # the time of the chosen kernels, over that of the fastest
# A kernel that the model holds so much slower than its choice is not tried.
HOPELESS = 30


def latent(n, p, rng):
    return LOADING * rng.normal(size=(n, 1)) + math.sqrt(1 - LOADING**2) * rng.normal(size=(n, p))


def continuous(n, p):
    return latent(n, p, np.random.default_rng(0))


def genotypes(n, p):
    """In Hardy-Weinberg equilibrium, with allele frequencies of 5 to 50%."""
    rng = np.random.default_rng(0)
    frequencies = rng.uniform(0.05, 0.5, p)
    values = latent(n, p, rng)
    has_one = values > special.ndtri((1 - frequencies) ** 2)
    has_two = values > special.ndtri(1 - frequencies**2)
    return 1.0 * has_one + has_two


def items(n, p, n_levels=5):
    rng = np.random.default_rng(0)
    thresholds = np.linspace(-2, 2, n_levels + 1)[1:-1]
    return 1.0 * np.digitize(latent(n, p, rng) + rng.uniform(-0.5, 0.5, p), thresholds)


def items_and_continuous(n, p):
    return np.c_[continuous(n, 3), items(n, p)[:, 3:]]


def counts(n, p, log_mean=-2.5, seed=0):
    """Poisson-lognormal; 87% are zeros at the default mean."""
    log_means = np.random.default_rng(0).normal(log_mean, 0.6, p)
    rng = np.random.default_rng([1, seed])
    return 1.0 * rng.poisson(np.exp(latent(n, p, rng) + log_means))


def truncated(n, p):
    """85% zeros, and no other ties."""
    return (continuous(n, p) - special.ndtri(0.85)).clip(0)


def with_missing(table):
    return np.where(np.random.default_rng(2).random(table.shape) < 0.1, np.nan, table)


def weights_for(table):
    return np.random.default_rng(3).lognormal(0, 0.5, len(table))


def sized(args, make, n, p):
    return make(min(n, 300), min(p, 12)) if args.quick else make(n, p)


def cases(args):
    """Each table's name, values and design, and the most units that its tau may take."""
    yield "5,000 × 2,000, three levels", sized(args, genotypes, 5000, 2000), {}, 5
    table = sized(args, items, 200_000, 100)
    yield "200,000 × 100, five levels", table, {}, 12
    yield "The same with weights", table, {"weights": weights_for(table)}, 25
    yield "The same, 10% missing", with_missing(table), {}, 25
    yield "The same with both", with_missing(table), {"weights": weights_for(table)}, None
    yield "The same, 3 continuous", sized(args, items_and_continuous, 200_000, 100), {}, None
    yield "20,000 × 500 counts, 87% zeros", sized(args, counts, 20_000, 500), {}, 20
    yield "10,000 × 500, 85% zeros, else distinct", sized(args, truncated, 10_000, 500), {}, None
    if (gut := read(args, "american_gut.csv.gz")) is not None:
        values = gut.to_numpy(float)
        yield "american_gut", values[:300, :12] if args.quick else values, {}, 140


def against_pearson(args):
    records = []
    for name, table, design, target in cases(args):
        functions = [kendall_tau, latent_correlation] + ([] if design else [pair_tests])
        unit, *times = best_times(
            functools.partial(np.corrcoef, table, rowvar=False),
            *(functools.partial(function, table, **design) for function in functions),
            repeats=1 if args.quick else 3,
        )
        record = {"table": name, "np.corrcoef, ms": 1000 * unit}
        record |= {one.__name__: time / unit for one, time in zip(functions, times, strict=True)}
        is_met = target is None or (times[0] <= target * unit and max(times) <= 2 * target * unit)
        record["target"] = f"{target or ''}{'' if is_met else ', missed'}"
        records.append(record)
    show(
        "In units of np.corrcoef; a whole call may take twice the target", pd.DataFrame(records), 1
    )


def strata(args):
    if (table := tcga(args)) is None:
        return
    values = table.to_numpy()[:, :12] if args.quick else table.to_numpy()
    plain, stratified = best_times(
        lambda: kendall_tau(values),
        lambda: kendall_tau(values, strata=np.arange(len(values)) % 3),
        repeats=1 if args.quick else 7,
    )
    figure = f"{stratified / plain:.2f} times its plain tau ({plain:.3f} s)"
    report("TCGA in three strata", figure, "1.5", stratified <= 1.5 * plain)


def more_rows(args):
    shapes = {genotypes: (50_000, 500), items: (1_000_000, 100), counts: (200_000, 500)}
    shapes |= {truncated: (100_000, 200), items_and_continuous: (1_000_000, 50)}
    for make, shape in shapes.items():
        table = sized(args, make, *shape)
        for function in (kendall_tau, latent_correlation):
            full, tenth = best_times(
                functools.partial(function, table),
                functools.partial(function, table[: len(table) // 10]),
                repeats=1 if args.quick else 3,
            )
            report(
                f"Ten times the rows, {function.__name__}, {make.__name__} {table.shape}",
                f"{full / tenth:.1f} times ({full:.2f} s)",
                MOST_GROWTH,
                full <= MOST_GROWTH * tenth,
            )


def single_cells(n, p, *, is_normalised):
    """93% zeros. Dividing by each cell's total leaves few ties among the other values."""
    blocks = [counts(n // 20, p, log_mean=-3.2, seed=seed) for seed in range(20)]
    if is_normalised:
        rng = np.random.default_rng(4)
        depths = (rng.lognormal(0, 0.3, (len(block), 1)) for block in blocks)
        blocks = [np.log1p(block / depth) for block, depth in zip(blocks, depths, strict=True)]
    return scipy.sparse.vstack([scipy.sparse.csr_array(block) for block in blocks], "csr", "f4")


def gigabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e9


def sparse_job(file):
    """Print the seconds, the peak GB beyond the input, and the seconds of np.corrcoef."""
    table = scipy.sparse.load_npz(file)
    before = gigabytes("VmRSS")
    latent_correlation(table[:5000, :200])  # compiles
    (seconds,) = best_times(lambda: latent_correlation(table), repeats=1)
    peak = gigabytes("VmHWM") - before
    dense = table.astype(np.float64).toarray()
    print(seconds, peak, *best_times(lambda: np.corrcoef(dense, rowvar=False), repeats=2))


def sparse(args):
    n, p = (400, 12) if args.quick else (100_000, 2000)
    for name in ("counts",) if args.quick else ("counts", "normalised"):
        table = single_cells(n, p, is_normalised=name == "normalised")
        with tempfile.TemporaryDirectory() as folder:
            file = str(Path(folder, "cells.npz"))
            scipy.sparse.save_npz(file, table, compressed=False)
            code = f"from benchmarks.tied_tables import sparse_job; sparse_job({file!r})"
            seconds, peak, unit, _ = in_new_process(code)
        report(
            f"Sparse {n:,} × {p:,} {name}, {1 - table.nnz / (n * p):.0%} zeros",
            f"{peak:.2f} GB beyond its input; {seconds:.1f} s, {seconds / unit:.1f} np.corrcoef",
            f"{MOST_SPARSE_GB} GB",
            peak <= MOST_SPARSE_GB,
        )


def timed_kernels(table, weights):
    """The seconds of the model's plan, and of each kernel on the whole table."""
    workers = Workers()
    ranks = rank(read_table(table), workers, read_sample(table, weights=weights).weighting)
    job = costs.job_of(ranks, ranks)
    plan = choice.plan(job)
    limit = HOPELESS * max(sum(part.cost for part in plan), costs.NEGLIGIBLE)
    rivals = {
        name: one.concordance for name, one in choice.KERNELS.items() if one.cost(job) < limit
    }
    calls = {"chosen": choice.concordance} | rivals
    times = [fastest(functools.partial(call, ranks, ranks, workers)) for call in calls.values()]
    names = " + ".join(sorted({part.kernel for part in plan}))
    return {"plan": names} | dict(zip(calls, times, strict=True))


def timed_strata(table, n_strata):
    """The seconds of the model's way through the strata, and of each of the two."""
    workers = Workers()
    weighting = read_sample(table, strata=np.arange(len(table)) % n_strata).weighting
    ranks = rank(read_table(table), workers, weighting)
    ways = {"all at once": sums.of_all_strata, "one by one": sums.of_each_stratum}
    times = {
        name: fastest(functools.partial(way, ranks, ranks, variant="a", workers=workers))
        for name, way in ways.items()
    }
    plan = "all at once" if sums.are_many_strata(ranks, ranks) else "one by one"
    return {"plan": plan, "chosen": times[plan]} | times


def fastest(call):
    return min(best_times(call, repeats=1)[0] for _ in range(2))


def show_losses(title, records):
    """A loss of less than a negligible time does not count."""
    frame = pd.DataFrame(records).set_index(["table", "rows", "columns", "design", "plan"])
    best = frame.min(axis=1)
    loss = (frame.chosen / np.maximum(best, costs.NEGLIGIBLE / 1e9)).clip(lower=1)
    show(f"{title}, ms", (1000 * frame).assign(loss=loss), 1)
    figure = f"at worst {loss.max():.1f} times the fastest, in {len(frame)} cases"
    report(title, figure, MOST_LOSS, loss.max() <= MOST_LOSS)


def cost_model(args):
    makers = {one.__name__: one for one in (continuous, genotypes, counts, truncated)}
    makers |= {"30 levels": functools.partial(items, n_levels=30), "mixed": items_and_continuous}
    shapes = [(300, 12)] if args.quick else [(300, 600), (2000, 20), (3000, 150), (20_000, 40)]
    records = []
    for name, (n, p), design in itertools.product(makers, shapes, ("plain", "weights")):
        table = makers[name](n, p)
        times = timed_kernels(table, weights_for(table) if design == "weights" else None)
        records.append({"table": name, "rows": n, "columns": p, "design": design} | times)
    show_losses("Choice of kernel", records)

    shapes = [(300, 12)] if args.quick else [(600, 300), (3000, 10), (6000, 60)]
    records = []
    for name, (n, p), n_strata in itertools.product(
        ("continuous", "genotypes"), shapes, (3, 30, 150)
    ):
        case = {"table": name, "rows": n, "columns": p, "design": f"{n_strata} strata"}
        records.append(case | timed_strata(makers[name](n, p), n_strata))
    show_losses("Choice for strata", records)


def peers(args):
    """R takes minutes on a whole table, so all get its first columns."""
    on_items = sized(args, items, 200_000, 20)
    fast_tau = ("pcaPP", "cor.fk(x)", kendall_tau)
    psych = ("psych", "polychoric(x)", latent_correlation)
    lavaan = ("lavaan", "lavCor(as.data.frame(x), ordered = TRUE)", latent_correlation)
    runs = [("items", on_items, *peer) for peer in (fast_tau, psych, lavaan)]
    if not args.quick:
        runs += [("genotypes", genotypes(5000, 300), *fast_tau)]
        runs += [("counts", counts(20_000, 150), *fast_tau)]
    for name, table, package, call, function in runs:
        if (theirs := time_in_r(call, table, packages=[package])) is not None:
            (ours,) = best_times(functools.partial(function, table), repeats=1 if args.quick else 3)
            peer = f"{package}::{call.partition('(')[0]}"
            report(
                f"{function.__name__} against {peer}, {name} {table.shape}",
                f"{theirs / ours:.0f} times ({theirs:.1f} s against {ours:.3f} s)",
            )


if __name__ == "__main__":
    run_parts(__doc__, against_pearson, strata, more_rows, sparse, cost_model, peers)
