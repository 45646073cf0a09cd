from math import inf

import pytest

from pfbox import fit
from pfbox_dashboard.plots.data import fit_plot, probability_plot
from pfbox_dashboard.plots.layers import columns_of

FAILURES = [110, 205, 330, 390, 520]
LIVES = [(x, x) for x in FAILURES] + [(x, inf) for x in (150, 420, 600, 700)]


@pytest.mark.parametrize("options", [{"dist": "weibull"}, {"dist": "free", "support": (0, 5000)}])
def test_only_failures_have_a_point_and_all_are_in_view(options):
    plot = probability_plot(fit(LIVES, **options))
    x, height = columns_of(next(layer for layer in plot if layer.label == "measurements"))
    axes = plot.opts.get("plot").kwargs
    assert x.tolist() == FAILURES and sorted(height) == height.tolist()
    assert axes["xlim"][0] < 110 and axes["xlim"][1] > 700
    assert axes["logx"] == (options["dist"] == "weibull")


def test_a_very_wide_pbox_does_not_hide_the_measurements():
    result = fit(LIVES, dist="weibull")
    start, end = fit_plot(result).opts.get("plot").kwargs["xlim"]
    assert start < 110 and 700 < end < 7000 < result.curves()["right"][0][-1]
