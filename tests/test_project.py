"""The reference stays complete, and the examples run."""

import importlib.util
import inspect
import re
import runpy

import attrs
import numpy as np
import pytest

from tests.shared import ROOT

PACKAGES = ("mixedcorr", "sparsecca", "inference", "decomposition")


def entry(name, value):
    """How the reference must list a public name."""
    if attrs.has(value):
        properties = [key for key, x in inspect.getmembers(value) if isinstance(x, property)]
        return f"`{name}`: {', '.join([field.name for field in attrs.fields(value)] + properties)}"
    if inspect.isfunction(value) or hasattr(value, "fit"):
        bare = [x.replace(annotation=x.empty) for x in inspect.signature(value).parameters.values()]
        return f"`{name}{inspect.Signature(bare)}`"
    return f"`{name}`"


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_is_complete(package):
    module = importlib.import_module(package)
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    section = " ".join(page.split(f"## {package}\n")[1].split("\n## ")[0].split())
    public = {name: getattr(module, name) for name in module.__all__ if name != "plot"}
    public |= {f"plot.{name}": getattr(module.plot, name) for name in module.plot.__all__}
    if importlib.util.find_spec(f"{package}.sklearn"):
        adapters = importlib.import_module(f"{package}.sklearn")
        public |= {f"sklearn.{name}": getattr(adapters, name) for name in adapters.__all__}
    assert [entry(*item) for item in public.items() if entry(*item) not in section] == []
    assert set(re.findall(r"`([\w.]+)\(", section)) <= {*public, "to_frame"}
    assert all(value.__doc__ for value in public.values())


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"]()


def test_the_quickstart_prints_names(capsys):
    pairs = example("quickstart")
    assert 0.3 < pairs.correlations[0] < 0.8
    assert "education" in capsys.readouterr().out


def test_the_trial_example_finds_the_simulated_reach():
    fit = example("trial")
    assert abs(fit.x_coefficients).argmax() + 1 == 5


def test_the_digits_example_finds_that_ink_spreads_to_neighbours_in_every_digit():
    fit = example("digits")
    places = np.array([name.split("_")[1:] for name in fit.names], int)
    distances = np.abs(places[:, None] - places).sum(axis=2)
    near, far = fit.shared[distances == 1], fit.shared[distances > 2]
    assert min(fit.ranks) > 0
    assert near.mean() > np.abs(far).mean()
    assert np.mean(far == 0) > np.mean(near == 0)


def test_latent_correlation_recovers_edges_better_than_pearson():
    scores = example("graphical_model")
    assert scores["latent"] > scores["Pearson"] + 0.1


def test_the_multi_omics_example_scores_new_patients():
    tuned, right = example("multi_omics")
    assert (tuned.held_out > 0.5).all()
    assert right > 0.8
