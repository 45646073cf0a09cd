import numpy as np
import pytest

import pfbox
from pfbox.bundled import building
from pfbox_dashboard.plots.frame import frame_picture, leading_inputs_picture


def test_the_monitored_column_stands_out_and_intervals_are_said_to_have_no_share():
    study = pfbox.load("building-intervals")
    result = pfbox.analyse(study, method="als", search="conjugate", cov=0.2)
    picture = frame_picture(study, result, "lower")
    hottest, monitored = picture.named("from 1 %"), picture.named("Monitored column")
    assert np.nanmean(hottest.y) == pytest.approx(monitored.y[0])
    members = sum(np.isnan(s.x).sum() + 1 for s in picture.shapes if s.key and s.kind == "curve")
    assert members == (building.layout().kind != building.SLAB).sum()
    assert "Intervals" in picture.caption
    assert leading_inputs_picture(study, result, "upper").yticks[0] == "strength"


def test_a_result_without_a_direction_colours_nothing():
    study = pfbox.load("building")
    result = pfbox.analyse(study, method="mc", max_evaluations=10)
    for draw in (frame_picture, leading_inputs_picture):
        picture = draw(study, result, "upper")
        assert "no important direction" in picture.caption
        assert not any(shape.key and shape.kind == "curve" for shape in picture.shapes)
