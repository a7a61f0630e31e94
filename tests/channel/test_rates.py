import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hsbnet import Settings, drop_network, message_rate_msg_s, read_settings
from hsbnet.channel import deepsc
from hsbnet.channel.b2m import MeasuredB2M
from hsbnet.channel.propagation import spectral_efficiency
from hsbnet.channel.rates import rate_curves, time_averaged_rate_msg_s
from hsbnet.channel.sinr import GeneralizedGamma, sinr_law
from hsbnet.link import ptq

CURVES = [
    Settings(),
    Settings(b2m="saturating", model="corrected"),
    Settings(b2m="measured", b2m_table=[(1e6, 250), (1e7, 2000), (1e8, 9000)]),
    Settings(b2m="deepsc"),
]


def test_equation_15_by_hand():
    settings = Settings(semantic_msg_per_bit=3e-4)
    rates = message_rate_msg_s([True, False], 2e6, 10 * np.log10(3), 0.5, 1e-4, settings)
    np.testing.assert_allclose(rates, [0.5 * 3e-4 * 4e6, 1e-4 * 4e6])


def test_equation_3_tends_to_the_corrected_mean():
    rng, settings = np.random.default_rng(0), Settings(model="corrected")
    slots = rng.normal(-5, 4, 10**6), rng.uniform(0.6, 1, 10**6)
    expected = message_rate_msg_s("semantic", 1e6, -5, 0.8, 1e-4, settings)
    assert time_averaged_rate_msg_s("semantic", 1e6, *slots, 1e-4) == pytest.approx(
        expected, rel=3e-3
    )


def test_rayleigh_capacity_has_a_closed_form():
    sinr = 10 ** (np.array([-20, -3.3, 0, 12.1, 70]) / 10)
    found = spectral_efficiency(
        10 * np.log10(sinr), Settings(model="corrected", sinr_law="rayleigh")
    )
    np.testing.assert_allclose(
        found, np.exp(1 / sinr) * special.exp1(1 / sinr) / np.log(2), rtol=1e-5
    )


def test_generalized_gamma_matches_scipy():
    peer, offset_db = stats.gengamma(2.5, 0.8), np.linspace(-20, 12, 9)
    gain = 10 ** (offset_db / 10) * peer.mean()
    np.testing.assert_allclose(
        GeneralizedGamma(2.5, 0.8).tails(offset_db), [peer.cdf(gain), peer.sf(gain)]
    )


def test_drive_test_samples_give_their_own_histogram(shared_data):
    path = shared_data / "drive-test" / "v2v_info-04.txt"
    settings, samples = (
        read_settings(None, {"sinr_samples_db": path}),
        np.loadtxt(path, skiprows=1, usecols=8),
    )
    sent = (1e3 * np.log2(1 + 10 ** (samples / 10)) // 800).astype(int)
    assert len(sinr_law(settings).offsets_db) == 2213
    np.testing.assert_allclose(
        ptq.departure_pmf(1e6, samples.mean(), settings), np.bincount(sent, minlength=21) / 2213
    )


@given(st.sampled_from(CURVES), st.booleans(), st.floats(3, 40), st.floats(1e3, 5e6))
def test_inverse_slope_and_cvxpy_form_agree_with_the_rate(
    settings, semantic, sinr_db, bandwidth_hz
):
    curve, z = rate_curves([semantic], sinr_db, 0.7, 1e-4, settings), np.array([bandwidth_hz])
    rate = curve.rate_msg_s(z)
    assert curve.bandwidth_hz(rate) == pytest.approx(z, rel=1e-8)
    assert (curve.rate_msg_s(z + 0.01) - rate) / 0.01 == pytest.approx(curve.slope(z), rel=1e-4)
    assert curve.expression(cp.Constant(z / 1e6)).value * 1e3 == pytest.approx(rate)


@pytest.mark.parametrize("settings", CURVES[1:3])
def test_a_rate_above_the_ceiling_is_out_of_reach(settings):
    assert np.isinf(rate_curves([True], 10, 1, 1e-4, settings).bandwidth_hz(np.array([2e4]))).all()


def test_the_measured_fit_is_the_best_concave_one():
    bits = np.arange(1.0, 13)
    messages = 10 * np.sqrt(bits) + np.random.default_rng(0).normal(0, 3, 12)
    fit = cp.Variable(13)
    shape = [fit[0] == 0, cp.diff(fit) >= 0, cp.diff(fit, 2) <= 0]
    cp.Problem(cp.Minimize(cp.sum_squares(fit[1:] - messages)), shape).solve(cp.CLARABEL)
    ours = MeasuredB2M([*zip(bits, messages, strict=True)]).rate_msg_s(bits, 0)
    np.testing.assert_allclose(ours, fit.value[1:], rtol=1e-4)


def test_the_deepsc_fit_follows_the_measurements(shared_data):
    table = pd.read_csv(shared_data / "deepsc-similarity.csv")
    measured = table.pivot(index="snr_db", columns="symbols_per_word", values="similarity")
    error = deepsc.similarity(measured.index.to_numpy()) - measured.to_numpy()
    assert np.abs(error).max() < 0.03
    assert np.sqrt((error**2).mean()) < 0.007


def test_deepsc_pays_nothing_for_noise_and_puts_both_modes_on_one_footing():
    settings = Settings(b2m="deepsc")
    assert message_rate_msg_s("semantic", 1e6, -10, 1, 1e-4, settings) == 0
    assert message_rate_msg_s("semantic", 1e6, 12, 1, 1e-4, settings) == pytest.approx(
        1e6 * 0.94 / 4 / 18.4, rel=0.01
    )
    np.testing.assert_allclose(drop_network(settings).links["rho_msg_per_bit"], 1 / 736)
