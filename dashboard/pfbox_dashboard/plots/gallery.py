"""The pictures of the first screen for one result, as a notebook or a report wants them."""

from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.analyses.tolerance import Tolerance
from pfbox.bounds.result import Result
from pfbox.geometry.cases import cases
from pfbox.study.study import Study
from pfbox_dashboard.plots.fuzzy import Outline, fuzzy_picture
from pfbox_dashboard.plots.lines import Look, lines_picture
from pfbox_dashboard.plots.pboxes import input_picture, response_picture
from pfbox_dashboard.plots.picture import Picture
from pfbox_dashboard.plots.run import along_picture, direction_picture

_MOST_INPUTS = 8


def pictures(
    study: Study,
    result: Result,
    fuzzy: FuzzyProbability | None = None,
    tolerance: Tolerance | None = None,
) -> dict[str, Picture]:
    """By name: fuzzy (if given), lines, along, direction, response, and `input:NAME`.

    A slow model is not called. `picture.element()` is the HoloViews object.
    """
    found = {}
    if fuzzy is not None:
        outline = Outline(fuzzy.levels, tolerance, fuzzy)
        found["fuzzy"] = fuzzy_picture(result, outline, fuzzy.levels[-1].epsilon)
    with cases(study, result) as both:
        look = Look()
        found["lines"] = lines_picture(both, look)
        found["along"] = along_picture(both, look, both.trace(look.side).lines, False)
        if study.space.dimension > 2:
            found["direction"] = direction_picture(both, look)
        found["response"] = response_picture(both, log=True)
        for slot in study.space.slots[:_MOST_INPUTS]:
            found[f"input:{slot.variable.name}"] = input_picture(both, slot)
    return {name: picture for name, picture in found.items() if picture.shapes}
