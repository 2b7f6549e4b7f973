"""The manual stays complete, and the examples run."""

import importlib.util
import inspect
import re
import runpy

import numpy as np
import pytest

from tests.shared import ROOT

PACKAGES = ("mixedcorr", "sparsecca", "inference", "decomposition")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def public_modules(package):
    names = [package, f"{package}.plot", f"{package}.sklearn"]
    return [importlib.import_module(name) for name in names if importlib.util.find_spec(name)]


@pytest.mark.parametrize("package", PACKAGES)
def test_the_reference_takes_in_every_public_module(package):
    listed = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").split()
    for module in public_modules(package):
        assert module.__name__ in listed
        assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("package", PACKAGES)
def test_the_bibliography_has_every_work_that_a_docstring_cites(package):
    page = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    entries = [" ".join(entry.split()) for entry in page.split("\n- ")]
    for module in public_modules(package):
        for name in module.__all__:
            text = inspect.getdoc(getattr(module, name))
            references = text.partition("References\n----------")[2].partition("Examples\n")[0]
            for author, year in re.findall(r"\n(\w+)[^()\n]*\((\d{4})\)", references):
                assert any(x.startswith(author) and f"({year})" in x for x in entries), author


def test_every_picture_is_shown_on_a_page():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = {file.name for file in (ROOT / "docs" / "pictures").iterdir()}
    assert set(re.findall(r"pictures/([\w-]+\.png)", text)) == pictures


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
