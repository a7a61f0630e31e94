"""The study's table follows its protocol, and its summaries mean what they say."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from hsbnet import Settings
from hsbnet.checks.statistics import median_estimate
from hsbnet.companion.study import protocol, summary


def test_the_table_holds_every_declared_reading_and_the_ends_of_the_close_ones():
    table = summary.results()
    fits = table[table["at"] == "fit"]
    assert fits[[*protocol.CHOICES]].to_dict("records") == protocol.READINGS
    assert table.close.sum() == 5 * fits.close.sum() and len(fits) >= 100
    assert (table.shortfall_low >= 0).all()  # Nothing beats a proven bound.


def test_the_closest_preset_is_the_best_fit():
    fits = summary.results().query("at == 'fit'")
    best = fits.loc[fits.fit_miss_kmsg_s.idxmin()]
    assert Settings.preset("closest") == protocol.settings_of(best, best.activity, best.slope)


def test_a_planted_choice_is_found_to_decide():
    table = pd.DataFrame(protocol.READINGS)
    outcome = (table.rho == "per user") | (table.prices != "step in Hz")
    assert summary.deciding(table, outcome) == [summary.NAMES["prices"], summary.NAMES["rho"]]
    assert summary.influence(table, outcome)["slopes"] == pytest.approx(0, abs=1e-12)
    standings = [summary.standing(x) for x in (outcome, outcome | True, outcome & False)]
    assert standings == [summary.DEPENDS, summary.ALL, summary.NONE]


@pytest.mark.parametrize("n", [6, 25, 100])
def test_the_interval_of_a_median_is_the_narrowest_that_covers_95_percent(n):
    _, low, high = median_estimate(np.arange(1, n + 1))
    assert low + high == n + 1
    assert 2 * binom.cdf(low - 1, n, 0.5) <= 0.05 < 2 * binom.cdf(low, n, 0.5)
