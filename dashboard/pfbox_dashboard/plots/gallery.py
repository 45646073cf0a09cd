"""The plots of the first screen for one result, as a notebook or a report wants them."""

from functools import partial

import holoviews as hv

from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.analyses.tolerance import Tolerance
from pfbox.bounds.result import Result
from pfbox.geometry.cases import cases
from pfbox.study.study import Study
from pfbox_dashboard.plots.fuzzy import fuzzy_plot
from pfbox_dashboard.plots.lines import Look, lines_plot
from pfbox_dashboard.plots.pboxes import input_plot, response_plot
from pfbox_dashboard.plots.quantity import quantity_plot
from pfbox_dashboard.plots.reading import has_data, revised
from pfbox_dashboard.plots.run import along_plot, direction_plot

_MOST_INPUTS = 8


def pictures(
    study: Study,
    result: Result,
    fuzzy: FuzzyProbability | None = None,
    tolerance: Tolerance | None = None,
) -> dict[str, hv.Overlay]:
    """The plots of the dashboard's first screen. A slow model is not called.

    Parameters
    ----------
    study : Study
        The study that was analysed.
    result : Result
        What `pfbox.analyse` gave for it.
    fuzzy : FuzzyProbability, optional
        What `pfbox.fuzzy` gave. Without it there is no "fuzzy" plot.
    tolerance : Tolerance, optional
        What `pfbox.tolerance` gave, to be marked on the "fuzzy" plot.

    Returns
    -------
    dict of str to holoviews.Overlay
        By name, those that apply of "fuzzy", "lines", "along", "direction", "response", and
        "input:NAME" for the first eight inputs. Each shows itself in a notebook, and its
        ``element(**options)`` returns a copy with any further HoloViews options. With
        requirements, "response" is the p-box of what the governing one holds within limits.

    Examples
    --------
    >>> import pfbox
    >>> study = pfbox.load("margin")
    >>> list(pictures(study, pfbox.analyse(study)))
    ['lines', 'along', 'response', 'input:R', 'input:S']
    """
    found = {}
    if fuzzy is not None:
        found["fuzzy"] = fuzzy_plot(result, fuzzy.levels, fuzzy.levels[-1].epsilon, tolerance)
    with cases(study, result) as both:
        look = Look()
        found["lines"] = lines_plot(both, look)
        found["along"] = along_plot(both, look, both.trace(look.side).lines, False)
        if study.space.dimension > 2:
            found["direction"] = direction_plot(both, look)
        found["response"] = (
            quantity_plot(both) if both.requirements else response_plot(both, log=True)
        )
        for slot in study.space.slots[:_MOST_INPUTS]:
            found[f"input:{slot.variable.name}"] = input_plot(both, slot)
    for plot in found.values():
        plot.element = partial(revised, plot)
    return {name: plot for name, plot in found.items() if has_data(plot)}
