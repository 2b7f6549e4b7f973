import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from mixedcorr import Margin, bridge, inverse_bridge, kendall_tau, simulate
from mixedcorr.bridges import normal
from tests import naive, shared
from tests.samples import MARGINS

correlations = st.floats(-0.999, 0.999)


def cuts(least, most):
    return st.lists(st.integers(2, 998), min_size=least, max_size=most, unique=True).map(
        lambda values: np.sort(values) / 1000
    )


margins = st.one_of(
    st.just(Margin("continuous")),
    st.builds(Margin, st.sampled_from(["binary", "truncated", "capped"]), cuts(1, 1)),
    st.builds(Margin, st.just("bounded"), cuts(2, 2)),
    st.builds(Margin, st.just("ordinal"), cuts(1, 12)),
)


def test_reference_table():
    rows = pd.read_csv(shared.path("reference/bridge.csv"), dtype={"cuts_a": str, "cuts_b": str})
    for key, group in rows.fillna("").groupby(["type_a", "cuts_a", "type_b", "cuts_b"]):
        a, b = Margin(key[0], key[1].split()), Margin(key[2], key[3].split())
        np.testing.assert_allclose(bridge(group.r, a, b), group.tau, rtol=0, atol=1e-9)
        steep = group[group.slope > 1e-3]
        np.testing.assert_allclose(inverse_bridge(steep.tau, a, b), steep.r, rtol=0, atol=1e-6)


@given(st.floats(-5, 5), st.floats(-5, 5), correlations)
def test_bivariate_normal_equals_quadrature(a, b, r):
    value = normal.joint(a, b, special.ndtr(a), special.ndtr(b), r, np.sqrt(1 - r * r))
    assert value == pytest.approx(naive.joint_cdf(a, b, r), abs=1e-10)


@given(correlations, cuts(1, 4), cuts(1, 3))
def test_ordinal_bridge_equals_its_definition(r, a, b):
    tau = bridge(r, Margin("ordinal", a), Margin("ordinal", b))
    assert tau == pytest.approx(naive.ordinal_bridge(r, a, b), abs=1e-9)


@pytest.mark.parametrize("r", [-0.999, -0.5, 0, 0.2, 0.9])
def test_closed_forms(r):
    continuous, binary = MARGINS[:2]
    assert bridge(r, continuous, continuous) == pytest.approx(2 / np.pi * np.arcsin(r), abs=1e-10)
    fan = 4 * naive.joint_cdf(special.ndtri(0.3), 0, r / np.sqrt(2)) - 2 * 0.3
    assert bridge(r, continuous, binary) == pytest.approx(fan, abs=1e-10)


@pytest.mark.parametrize("margin", MARGINS)
def test_perfect_correlation_gives_the_share_of_untied_pairs(margin):
    tied = {"binary": [0.3, 0.7], "truncated": [0.4], "ordinal": [0.2, 0.3, 0.35, 0.15]}
    tied |= {"capped": [0.3], "bounded": [0.25, 0.2], "continuous": []}
    assert bridge(1, margin, margin) == pytest.approx(
        1 - np.square(tied[margin.type]).sum(), abs=1e-9
    )


def test_every_pair_of_types_agrees_with_simulation():
    matrix = np.full((12, 12), 0.8) + 0.2 * np.eye(12)
    tau = kendall_tau(simulate(matrix, 100_000, MARGINS * 2, rng=0))
    for j, k in itertools.product(range(6), repeat=2):
        assert bridge(0.8, MARGINS[j], MARGINS[k]) == pytest.approx(tau[j, 6 + k], abs=0.006)


@given(margins, margins)
def test_inversion_is_exact_wherever_the_bridge_has_a_slope(a, b):
    r = np.linspace(-0.998, 0.998, 41)
    tau = bridge(r, a, b)
    steep = bridge(r + 1e-5, a, b) - bridge(r - 1e-5, a, b) > 2e-8
    np.testing.assert_allclose(inverse_bridge(tau, a, b)[steep], r[steep], rtol=0, atol=1e-6)
    np.testing.assert_allclose(bridge(r, b, a), tau, rtol=0, atol=1e-12)
    assert (np.diff(tau) > -1e-10).all()


@given(margins, margins)
def test_unreachable_tau_gives_the_bound(a, b):
    assert inverse_bridge([-1, 0, 1], a, b).tolist() == [-0.999, 0, 0.999]


def test_shapes_are_kept():
    assert np.ndim(bridge(0.3, *MARGINS[:2])) == 0
    assert inverse_bridge(np.zeros((2, 3)).T, *MARGINS[:2]).shape == (3, 2)
    assert inverse_bridge([], *MARGINS[:2]).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("nominal",), "Unknown type"),
        (("binary",), "takes 1 cuts"),
        (("continuous", [0.5]), "takes 0 cuts"),
        (("ordinal", [0.5, 0.4]), "increasing"),
        (("truncated", [1.0]), "between 0 and 1"),
    ],
)
def test_bad_margins(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Margin(*arguments)


def test_bad_arguments():
    with pytest.raises(ValueError, match="between -1 and 1"):
        bridge(np.nan, *MARGINS[:2])
    with pytest.raises(TypeError, match="Expected a Margin"):
        inverse_bridge(0.1, "binary", "binary")
