import holoviews as hv
import numpy as np
import pytest

from pfbox_dashboard import LivePlot
from pfbox_dashboard.plots.layers import overlay


def source(live, glyph):
    return live.pane.object.select_one({"name": f"{live.name}.{glyph}"}).data


def test_axes_hold_still_in_a_drag_and_move_when_they_must():
    live = LivePlot("p")

    def frame(top, steady=False):
        live.show(overlay(xlim=(0, 1), ylim=(0, top)), steady)
        return source(live, "frame")["y"][1]

    assert [frame(10), frame(9), frame(20, steady=True), frame(20), frame(2)] == [10, 10, 10, 20, 2]


def test_an_overlay_in_plain_holoviews_is_streamed_into_the_same_figure():
    live = LivePlot("p")
    live.show(overlay())
    figure = live.pane.object
    curve = hv.Curve([(0, 1), (2, 3)], label="a").opts(color="red", backend="bokeh")
    boxes = hv.Rectangles([(0, 0, 2, 2), (1, 1, 2, 3)])
    live.show(curve * hv.HLine(2) * hv.Text(1, 2, "b") * hv.Points([(1, 1)]) * boxes)
    assert live.pane.object is figure
    curves = source(live, "curve")
    assert (curves["name"][1], curves["color"][1], curves["ys"]) == ("a", "red", [[2, 2], [1, 3]])
    assert curves["xs"][0][0] < 0 < 2 < curves["xs"][0][1]
    assert (source(live, "text")["name"], source(live, "marks")["x"]) == (["b"], [1])
    assert len(source(live, "area")["xs"]) == 2
    with pytest.raises(TypeError, match="Image"):
        live.show(curve * hv.Image(np.eye(2)))
