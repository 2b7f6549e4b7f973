"""What the studies and timings share."""

import argparse
import multiprocessing
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import threadpoolctl

ROOT = Path(__file__).resolve().parent.parent


def options(description, parts=(), *, tables=None):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny sizes; the figures mean nothing")
    parser.add_argument("--jobs", type=int, default=2, help="processes for a study")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    if tables:
        parser.add_argument("--tables", type=int, default=tables, help="for each cell")
    if parts:
        parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    # Simulated samples saturate and hit grid edges by the thousand; studies count what matters.
    warnings.simplefilter("ignore")
    return parser.parse_args()


def run_parts(description, *parts):
    parts = {part.__name__: part for part in parts}
    args = options(description, parts)
    for name in args.only:
        parts[name](args)


def _start_worker():
    warnings.simplefilter("ignore")
    threadpoolctl.threadpool_limits(1)


def study(function, cases, args):
    """A frame of the records that `function(*case)` returns, one list for each case."""
    if args.quick:
        return pd.DataFrame([record for case in cases for record in function(*case)])
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(args.jobs, context, _start_worker) as pool:
        results = pool.map(function, *zip(*cases, strict=True), chunksize=4)
        return pd.DataFrame([record for records in results for record in records])


def show(title, table, digits=3):
    """Print a frame as a Markdown table."""
    table = table.round(digits)
    table = table.reset_index() if any(table.index.names) else table
    header = [" ".join(map(str, x)).strip() if isinstance(x, tuple) else str(x) for x in table]
    print(f"\n{title}\n\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in table.itertuples(index=False):
        print("| " + " | ".join(map(str, row)) + " |")
    sys.stdout.flush()


def report(work, figure, target="", met=True):
    print(f"| {work} | {figure} | {target}{'' if met else ', missed'} |", flush=True)


def best_times(*functions, repeats=5):
    """The shortest time of each, taking turns so that all see the same spells of noise."""
    times = np.empty((repeats, len(functions)))
    for row in times:
        for i, function in enumerate(functions):
            time.sleep(0.15 * (repeats > 1))  # lets the idle threads of the last one stop spinning
            start = time.perf_counter()
            function()
            row[i] = time.perf_counter() - start
    return times.min(axis=0)


def read(args, *files):
    """Tables side by side, or None, with a message, where they are absent."""
    if missing := [file for file in files if not (args.data / file).exists()]:
        print(f"Skipped: {missing[0]} is not in {args.data}; see --data.")
        return None
    return pd.concat([pd.read_csv(args.data / file) for file in files], axis=1)


def tcga(args):
    return read(args, "tcga_genes.csv.gz", "tcga_mirna.csv.gz")


def time_in_r(call, matrix, packages=("pcaPP", "Matrix")):
    """Seconds that R takes for `call` on the matrix `x`; None, with a message, without R."""
    check = "; ".join(f"library({name})" for name in packages)
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", check], capture_output=True).returncode
    ):
        print(f"Skipped: R with {' and '.join(packages)} is not installed.")
        return None
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "x.bin")
        np.asarray(matrix, np.float64).T.tofile(file)
        script = (
            f"{check}; x <- matrix(readBin('{file}', 'double', {matrix.size}), {len(matrix)}); "
            f"cat('', system.time({call})[['elapsed']])"
        )
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True)
        return float(done.stdout.split()[-1])  # the call itself may print


def in_new_process(code, env=None):
    """Run code; return the numbers that it prints, and last its peak memory in GB (Linux)."""
    peak = "print([x.split()[1] for x in open('/proc/self/status') if 'VmHWM' in x][0])"
    command = [sys.executable, "-W", "ignore", "-c", f"{code}\n{peak}"]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=ROOT, env=env).stdout
    *numbers, kilobytes = map(float, output.split())
    return *numbers, kilobytes * 1024 / 1e9
