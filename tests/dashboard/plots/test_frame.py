import holoviews as hv
import numpy as np
import pytest

import pfbox
from pfbox.bundled import building
from pfbox_dashboard.plots.frame import frame_plot, leading_inputs_plot
from pfbox_dashboard.plots.reading import axes_of, keys_of, points_of
from tests.plotted import caption, points


def test_the_monitored_column_stands_out_and_intervals_are_said_to_have_no_share():
    study = pfbox.load("building-intervals")
    result = pfbox.analyse(study, method="als", search="conjugate", cov=0.2)
    plot = frame_plot(study, result, "lower")
    hottest, monitored = (points(plot, name)[1] for name in ("from 1 %", "Monitored column"))
    assert np.nanmean(hottest) == pytest.approx(monitored[0])
    paths = [key for key in keys_of(plot) if isinstance(key, hv.Path)]
    members = sum(np.isnan(points_of(path)[0]).sum() + 1 for path in paths)
    assert members == (building.layout().kind != building.SLAB).sum()
    assert "Intervals" in caption(plot)
    assert axes_of(leading_inputs_plot(study, result, "upper"))[1].ticks[0] == (0, "strength")


def test_a_result_without_a_direction_colours_nothing():
    study = pfbox.load("building")
    result = pfbox.analyse(study, method="mc", max_evaluations=10)
    for draw in (frame_plot, leading_inputs_plot):
        plot = draw(study, result, "upper")
        assert "no important direction" in caption(plot)
        assert not any(isinstance(key, hv.Path) for key in keys_of(plot))
