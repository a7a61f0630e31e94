"""The channel with memory, against simulation and against its two limits."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsbnet
from hsbnet import InputError, Settings, link_quality, qos_bandwidth_hz, simulate_ptq
from hsbnet.channel.sinr import IgnoredMemory
from hsbnet.checks.fading import offsets_db
from hsbnet.link import ptq


@pytest.mark.parametrize(
    ("sinr_db", "r", "z_hz", "loss", "delay_s"),
    [  # From an independent simulation of 16 million slots, good to about 3%.
        (0, 0.9, 1.15e6, 0.148, 11.7e-3),
        (0, 0.9, 2.19e6, 0.0099, 2.94e-3),
        (0, 0.99, 4.22e6, 0.0104, 1.74e-3),
        (10, 0.9, 0.455e6, 0.0097, 3.87e-3),
        (10, 0.99, 0.658e6, 0.0102, 2.22e-3),
    ],
)
def test_reference_values(sinr_db, r, z_hz, loss, delay_s):
    state = ptq.steady_state(1000, z_hz, sinr_db, Settings(sinr_correlation=r))
    assert (state.loss_ratio, state.delay_s) == pytest.approx((loss, delay_s), rel=0.04)


@pytest.mark.parametrize(
    ("changes", "rate_pps", "z_hz"),
    [
        ({"sinr_correlation": 0.5}, 1250, 1.4e6),
        ({"sinr_correlation": 0.9, "sinr_law": "rayleigh"}, 1000, 2e6),
        ({"sinr_correlation": 0.95, "buffer_packets": 8}, 3000, 5e6),
        (
            {"sinr_correlation": 0.9, "sinr_law": "measured", "sinr_samples_db": (-6, 0, 1, 5)},
            900,
            1.3e6,
        ),
        pytest.param({"sinr_correlation": 0.9999}, 1200, 1.5e6, marks=pytest.mark.slow),
    ],
)
def test_the_chain_is_within_five_percent_of_simulation(changes, rate_pps, z_hz):
    link, packets = (rate_pps, z_hz, 0, Settings(**changes)), 300_000
    packets *= 10 if changes["sinr_correlation"] > 0.99 else 1
    state, simulated = ptq.steady_state(*link), simulate_ptq(*link, packets=packets)
    assert state.loss_ratio == pytest.approx(simulated.loss_ratio.mean, rel=0.05)
    assert state.delay_s == pytest.approx(simulated.delay_s.mean, rel=0.05)


@given(st.floats(5e5, 5e6), st.floats(-5, 10), st.floats(300, 2500))
def test_both_limits(z_hz, sinr_db, rate_pps):
    quick, frozen = (
        ptq.steady_state(rate_pps, z_hz, sinr_db, Settings(sinr_correlation=r)) for r in (1e-12, 1)
    )
    np.testing.assert_allclose(quick.law, ptq.steady_state(rate_pps, z_hz, sinr_db).law, atol=1e-4)
    # With no fading, 0 dB and this bandwidth, exactly D packets leave in every slot.
    steady = ptq.steady_state(rate_pps, 8e5 * (np.arange(21) + 0.5), 0, Settings(sinr_std_db=0))
    average = ptq.departure_pmf(z_hz, sinr_db) @ steady.loss_ratio
    assert frozen.loss_ratio == pytest.approx(average, rel=0.01, abs=1e-6)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.sampled_from([0.3, 0.95, 1]), st.integers(0, 99))
def test_tabulated_thresholds_pass_and_are_close(r, seed):
    rng, link = np.random.default_rng(seed), Settings(sinr_correlation=r, max_delay_s=0.0065)
    semantic, sinr_db, tau = rng.random(60) < 0.5, rng.uniform(0, 8, 60), rng.uniform(0.9, 1, 60)
    least_hz = qos_bandwidth_hz(semantic, sinr_db, tau, link)
    for factor, passes in (1, True), (0.96, False):
        quality = link_quality(semantic, factor * least_hz, sinr_db, tau, link)
        assert {*((quality.loss_ratio <= 0.01) & (quality.delay_s <= 0.0065))} == {passes}


def test_a_plan_that_ignores_memory_fails_the_audit_that_knows_it():
    small = Settings(n_users=5, n_stations=2, radius_m=150)
    blind, aware = (hsbnet.drop_network(small.replace(sinr_correlation=r)) for r in (0, 0.9))
    assert hsbnet.audit(hsbnet.solve(aware, "greedy")).feasible
    assert hsbnet.audit(replace(hsbnet.solve(blind, "greedy"), network=aware)).too_lossy


def test_a_long_buffer_is_refused():
    with pytest.raises(InputError, match="beyond reach"):
        link_quality("bit", 1e6, 0, settings=Settings(sinr_correlation=0.9, buffer_packets=500))


def test_the_simulated_channel_has_its_correlation_and_replays_in_order():
    rng = np.random.default_rng(0)
    drawn_db = offsets_db(Settings(sinr_correlation=0.8), rng, 200_000)
    found = drawn_db.std(), np.corrcoef(drawn_db[1:], drawn_db[:-1])[0, 1]
    assert found == pytest.approx((4, 0.8), rel=0.02)
    replayed_db = offsets_db(Settings(sinr_samples_db=(1, 2, 3)), rng, 30, 0.005)
    assert "".join(f"{x + 2:.0f}" for x in replayed_db) in "111112222233333" * 3


def test_correlated_samples_used_as_independent_are_pointed_out(cli, tmp_path):
    samples_db = (5 * np.sin(np.arange(300) / 9)).round(3)
    with pytest.warns(IgnoredMemory, match="Set sinr_correlation"):
        link_quality(
            "bit", 1e6, 0, settings=Settings(sinr_law="measured", sinr_samples_db=samples_db)
        )
    words = "link", "--mode", "bit", "--bandwidth-hz", 1e6, "--sinr-db", 0, "--set"
    for order, noted in (
        (samples_db, True),
        (np.random.default_rng(0).permutation(samples_db), False),
    ):
        np.savetxt(tmp_path / "t.txt", order, header="sinr_db")
        assert (
            "sinr_correlation" in cli(*words, f"sinr_samples_db={tmp_path / 't.txt'}")[2]
        ) == noted


@pytest.mark.slow
def test_the_books_summary_of_the_drive_test_is_current(shared_data):
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "drive_test.py"))
    stored = json.loads((tool["FOLDER"] / "drive_test.json").read_text())
    again = tool["summarise"](shared_data / "drive-test" / "v2v_info-04.txt", stored["interval_s"])
    np.testing.assert_allclose(again["replayed"], stored["replayed"], atol=1e-6)
    np.testing.assert_allclose(again["losses"]["memory"], stored["losses"]["memory"], atol=1e-6)
