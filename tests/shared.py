"""Real tables and outside answers, most of which live beside the checkout and not in it."""

import functools
import json
from pathlib import Path

import pandas as pd
import pytest

import mixedcorr

ROOT = Path(__file__).resolve().parent.parent


def path(name):
    copy = ROOT / "tests" / name  # those references that need no table from outside
    if copy.exists():
        return copy
    file = ROOT.parent / "shared" / name
    if not file.exists():
        pytest.skip(f"../shared/{name} is absent")
    return file


def table(name):
    return pd.read_csv(path(f"data/{name}"))


def reference(name):
    return json.loads(path(f"reference/{name}.json").read_text())


@functools.cache
def tcga_estimate():
    both = pd.concat([table("tcga_genes.csv.gz"), table("tcga_mirna.csv.gz")], axis=1)
    return mixedcorr.latent_correlation(
        both, ["continuous"] * 891 + ["truncated"] * 431, repair="nearest"
    )
