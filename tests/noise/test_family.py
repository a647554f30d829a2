"""The one description of a noise model, its family, and the assumptions over it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmultiscale._family import ADAPTIVE, LONG_MEMORY, SHORT_MEMORY, NoiseModels

from ..ugly import random_arma

LAGS, FREQUENCIES = np.arange(30), np.linspace(0, np.pi, 40)


@given(st.integers(0, 10_000))
def test_an_arma_model_has_the_correlations_and_the_spectrum_of_its_filter(seed):
    noise = random_arma(np.random.default_rng(seed), 400, False)
    # Small roots stand in for those that a model with more moving-average terms lacks.
    ar, ma = np.append(np.roots(noise.ar), [0.01, -0.02])[:3], np.roots(noise.ma)
    model = NoiseModels.arma(ar[None], ma[None])
    response = lfilter(noise.ma, np.poly(ar).real, np.arange(3000) == 0)
    gamma = np.array([response[k:] @ response[: 3000 - k] for k in LAGS])
    assert_allclose(model.correlations(LAGS)[0], gamma / gamma[0], atol=1e-7)
    power = abs(np.exp(-1j * np.outer(FREQUENCIES, np.arange(3000))) @ response) ** 2
    assert_allclose(model.spectra(FREQUENCIES)[0], power / gamma[0], atol=1e-6)


def test_a_sum_of_models_has_the_sum_of_their_correlations():
    slow, fast = NoiseModels.red([0.9, 0.8]), NoiseModels.red([0, -0.5])
    found = slow.plus(fast, np.array([0.3, 0.6])).correlations(LAGS)
    assert_allclose(found[0], 0.3 * 0.9**LAGS + 0.7 * (LAGS == 0))
    assert_allclose(found[1], 0.6 * 0.8**LAGS + 0.4 * (-0.5) ** LAGS)


@pytest.mark.parametrize("assumption", [SHORT_MEMORY, ADAPTIVE, LONG_MEMORY])
@pytest.mark.parametrize("span", [8, 120, 50_000])
def test_every_member_is_a_real_process_and_irregular_times_get_red_ones(
    assumption, span
):
    family = assumption.family(span, 1, True)
    assert_allclose(family.prior.sum(), 1)
    assert (abs(family.decays) < 1).all()
    assert_allclose((family.shares * family.decays).sum(axis=1).imag, 0, atol=1e-9)
    assert (family.spectra(FREQUENCIES) > 1e-12).all()
    correlations = assumption.family(span, 1, False).correlations(np.linspace(0, 9, 99))
    assert (correlations >= 0).all() and (np.diff(correlations) <= 1e-12).all()


def test_representatives_are_members_with_the_weight_of_those_nearest_to_them():
    family = ADAPTIVE.family(200, 1, True)
    few = family.representatives(20, 2, 200)
    assert len(few) == 20 and few.shares.shape[1] == 2
    frequencies = np.append(np.geomspace(0.0025, 1, 8, False), np.linspace(1, 3, 8))
    every, chosen = (np.log(models.spectra(frequencies)) for models in (family, few))
    distances = (every[:, None] - chosen).var(axis=2)
    assert_allclose(distances.min(axis=0), 0, atol=1e-20)
    assert_allclose(few.prior, np.bincount(distances.argmin(axis=1), family.prior))
    assert not few.take([few.white]).correlations(LAGS[1:]).any()
