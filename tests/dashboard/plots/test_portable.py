import pickle

import holoviews as hv
import numpy as np
import pytest

import pfbox
from pfbox_dashboard.model import wire
from pfbox_dashboard.plots import portable, reading  # noqa: F401
from pfbox_dashboard.plots.gallery import pictures
from pfbox_dashboard.plots.layers import overlay
from pfbox_dashboard.plots.rows import rows_of


@pytest.mark.parametrize("name", ["tie-rod", "linear-2"])
def test_a_plot_is_the_same_after_its_journey(name):
    study = pfbox.load(name).replace(title="{a} $$b$$")
    for plot in pictures(study, pfbox.analyse(study, epsilon=0.05)).values():
        plot = reading.revised(plot, title=study.title, caption="c")
        back = pickle.loads(wire.pack(plot))
        assert reading.options_of(back) == reading.options_of(plot)
        np.testing.assert_equal(*(rows_of(x, *reading.axes_of(x)) for x in (back, plot)))


def test_a_layer_with_options_of_its_own_stays_where_it_is():
    assert wire.pack(overlay([hv.Curve([1, 2]).opts(color="red")])) is None
