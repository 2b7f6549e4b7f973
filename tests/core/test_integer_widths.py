"""Under NumPy 1 on Windows, an integer array without a type has 32 bits."""

import sys

import numba
import numpy as np
import pytest
import scipy.sparse

import mixedcorr
import sparsecca
from tests import samples

PACKAGES = ("mixedcorr", "sparsecca", "_mixedcore")
CONSTRUCTORS = ("arange", "array", "asarray", "empty", "full", "ones", "zeros", "cumsum", "repeat")


class WindowsNumPy:
    """NumPy, but for the default integer of the functions that make arrays."""

    def __getattr__(self, name):
        function = getattr(np, name)
        return as_on_windows(function) if name in CONSTRUCTORS else function


def as_on_windows(function):
    def call(*args, **options):
        result = function(*args, **options)
        given = [*args, *options.values()]
        asks_for_int = any(one is int for one in given)
        has_width = any(
            one is np.int64 or one is np.intp or getattr(one, "dtype", None) == np.int64
            for one in given
        ) or any(isinstance(one, np.dtype) for one in given)
        is_default = result.dtype == np.int64 and (asks_for_int or not has_width)
        return result.astype(np.int32) if is_default else result

    return call


def our_modules():
    return [module for name, module in sys.modules.items() if name.split(".")[0] in PACKAGES]


def compiled_signatures():
    return {
        (value.py_func.__qualname__, str(signature))
        for module in our_modules()
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
        for signature in value.signatures
    }


def run_every_kernel():
    rng = np.random.default_rng(0)
    short = samples.normal(40, 300)
    mixed = samples.mixed(600).to_numpy()
    tall = samples.normal(6000, 8)
    incomplete = np.where(rng.random(mixed.shape) < 0.1, np.nan, mixed)
    estimate = mixedcorr.latent_correlation(mixed)
    return [
        mixedcorr.kendall_tau(short),
        mixedcorr.kendall_tau(short[:, :100], short[:, 100:]),
        mixedcorr.kendall_tau(tall),
        mixedcorr.kendall_tau(tall.round()),
        mixedcorr.kendall_tau(scipy.sparse.csr_array(np.maximum(tall - 1, 0))),
        mixedcorr.latent_correlation(incomplete).matrix,
        mixedcorr.latent_correlation(mixed, strata=np.arange(600) % 3).matrix,
        mixedcorr.latent_correlation(incomplete, weights=rng.random(600)).matrix,
        mixedcorr.latent_correlation(incomplete, covariates=[0]).matrix,
        mixedcorr.influence(mixed).values,
        mixedcorr.pair_tests(incomplete).pvalue,
        mixedcorr.impute(incomplete, rng=0),
        sparsecca.sparse_cca(estimate, 3).x_weights,
        sparsecca.network(estimate).partial,
        sparsecca.network(estimate, method="glasso").partial,
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_kernels_get_the_same_types_where_the_default_integer_has_32_bits(monkeypatch):
    expected = run_every_kernel()
    signatures = compiled_signatures()
    for module in our_modules():
        if getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", WindowsNumPy())
    found = run_every_kernel()
    assert compiled_signatures() == signatures
    for ours, right in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours, right)
