"""The quick ways to make elements and overlays give what HoloViews itself gives."""

import gc
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.models import Plot

from pfbox_dashboard.plots import reading
from pfbox_dashboard.plots.layers import layer, overlay
from tests.hostile import MARKUP

X, Y = np.array([1.0, 2.0, 4.0]), np.array([3.0, 5.0, 4.0])


@pytest.mark.parametrize(
    ("kind", "columns", "own"),
    [
        (hv.Curve, (X, Y), hv.Curve((X, Y))),
        (hv.Scatter, (X, 1.0), hv.Scatter((X, np.ones(3)))),
        (hv.Path, (X, [Y, -Y]), hv.Path([(X, Y), (X, -Y)])),
        (hv.Area, (X, Y, -Y), hv.Area((X, Y, -Y), vdims=["y", "y2"])),
        (hv.Polygons, (X[[0, 1, 2, 0]], Y[[0, 1, 2, 0]]), hv.Polygons([(X, Y)])),
        (hv.Rectangles, (X, 0, X + 1, Y), hv.Rectangles((X, 0 * X, X + 1, Y))),
        (hv.HLines, [Y], hv.HLines(Y)),
        (hv.VLines, [X], hv.VLines(X)),
    ],
)
def test_a_layer_is_the_element_that_holoviews_makes(kind, columns, own):
    made = layer(kind, columns, "a", color="red")
    layer(kind, [np.zeros(1)] * len(columns), "a", color="red")  # a twin must not disturb it
    for each in (made, made.clone(), pickle.loads(pickle.dumps(made))):
        assert (type(each), each.label) == (kind, "a")
        assert each.opts.get(backend="bokeh").kwargs["color"] == "red"
        for dimension in own.dimensions():
            np.testing.assert_array_equal(
                each.dimension_values(dimension), own.dimension_values(dimension)
            )
    np.testing.assert_array_equal(reading.points_of(made), reading.points_of(own))


def test_text_comes_back_as_it_was_given_and_is_neither_tex_nor_fields():
    text = dict.fromkeys(("title", "xlabel", "ylabel", "caption"), MARKUP)
    plot = reading.revised(overlay([layer(hv.Curve, (X, Y))], **text), logy=True)
    assert reading.options_of(plot).items() >= text.items()
    figure = hv.render(plot, backend="bokeh")
    for shown in (figure.title.text, figure.xaxis[0].axis_label):
        assert "$$" not in shown
        assert shown.replace("\u200b", "") == MARKUP


def test_an_axis_is_turned_over_even_if_a_rule_comes_first():
    plot = overlay([layer(hv.VLines, [1]), layer(hv.Curve, (X, Y))], ylim=(0, 9), invert_yaxis=True)
    drawn = hv.render(plot, backend="bokeh").y_range
    assert (drawn.start, drawn.end) == reading.axes_of(plot)[1].limits == (9, 0)


def test_unrelated_plots_do_not_share_axes_in_a_layout():
    first, second = (overlay([layer(hv.Curve, (X, Y))], xlim=x) for x in ((0, 1), (5, 9)))
    layout = pn.pane.HoloViews(first + second, backend="bokeh").get_root()
    assert {plot.x_range.end for plot in layout.select({"type": Plot})} == {1, 9}


def test_plots_made_in_many_threads_keep_their_own_options_and_leave_none_behind():
    def limits(number):
        plot = overlay([layer(hv.Curve, (X, Y), line_width=number % 5)], xlim=(0, number))
        return reading.axes_of(plot)[0].limits[1], reading.style_of(plot.get(0))["line_width"]

    gc.collect()
    stored, interval = len(hv.Store.custom_options(backend="bokeh")), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(limits, range(1, 200))) == [(n, n % 5) for n in range(1, 200)]
    finally:
        sys.setswitchinterval(interval)
    gc.collect()
    assert len(hv.Store.custom_options(backend="bokeh")) <= stored
