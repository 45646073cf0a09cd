"""The controls of the page, as typed parameters. Each `doc` is also its control's tooltip."""

import param

from pfbox.bounds.options import APPROACHES, METHODS, ON_UNDEFINED, SEARCHES
from pfbox.sides import SIDES

VIEWS = ("explore", "study", "extremes", "tolerance", "compare", "data", "inspections", "frame")


class AnalysisOptions(param.Parameterized):
    """The options of `pfbox.analyse` that do not touch the machine."""

    epsilon = param.Number(
        0.0,
        bounds=(0, 100),
        softbounds=(0, 0.1),
        step=0.001,
        label="Imprecision ε",
        doc="Doubt about every distribution parameter, as a share of its value: at 0.05, a "
        "mean of 200 may lie anywhere from 190 to 210. Interval inputs do not widen.",
    )
    allowable = param.Number(
        None,
        bounds=(0, 1),
        inclusive_bounds=(False, False),
        label="Allowable pF",
        doc="The largest failure probability that you accept, such as 1e-3, 0.1 %, 1000 ppm or "
        "beta 3.1. Answers come in the same unit. The design meets it if even the upper bound "
        "does.",
    )
    method = param.Selector(
        objects=list(METHODS),
        doc="How each failure probability is estimated. Automatic samples lines in as many "
        "directions as there are failure modes. LS keeps one direction, ALS improves it as it "
        "goes, and CLS also weights the lines by how good their direction was.",
    )
    approach = param.Selector(
        objects=[None, *APPROACHES],  # None: what the inputs allow
        doc="The double loop takes the best and the worst member of each family of "
        "distributions. The random set allows any distribution inside each p-box, so its bounds "
        "are wider.",
    )
    search = param.Selector(
        objects=list(SEARCHES),
        doc="How the double loop looks for the extreme cases. Conjugate states are the ends "
        "of the ranges, which are the extremes if pF only rises or only falls with each parameter. "
        "Automatic checks them and goes on from there.",
    )
    direction = param.ClassSelector(
        class_=tuple,
        doc="The direction as numbers, one for each random input, separated by commas.",
    )
    lines = param.Integer(
        None,
        bounds=(2, 100_000),
        doc="A fixed number of lines for each bound. Left empty, lines are added until the "
        "target error is reached.",
    )
    cov = param.Number(
        0.05,
        bounds=(1e-4, 1),
        label="Target error (CoV)",
        doc="Sampling stops at this coefficient of variation (CoV): the standard error of a bound "
        "over its value. The ± beside the answer is a 95 % interval: about twice the CoV.",
    )
    max_evaluations = param.Integer(
        None,
        bounds=(1, None),
        label="Limit on model calls",
        doc="How often g may be worked out for one answer. If calls run out, a warning says so.",
    )
    seed = param.Integer(
        1,
        bounds=(0, None),
        doc="Picks the random numbers. The same seed gives the same answer, here and on the "
        "command line.",
    )
    on_undefined = param.Selector(
        objects=list(ON_UNDEFINED), doc="Whether to bound pF both ways where g is undefined."
    )


class Attention(param.Parameterized):
    """What passes between the views and a lesson. It is never stored."""

    only = param.List([], doc="The plots that a lesson shows; the rest need no work. [] is all.")
    exhibited = param.Event(doc="A view has put a result among the `exhibits`.")

    def shows(self, plot: str) -> bool:
        return not self.only or plot in self.only


class Display(Attention):
    """What is shown of an answer. None of it bears on the numbers. `Scene` stores each."""

    view = param.Selector(objects=list(VIEWS), doc="The view on screen.")
    side = param.Selector(
        default="upper",
        objects=list(SIDES),
        doc="Which extreme case to draw: the one behind the lower bound, or the upper.",
    )
    space = param.Selector(
        objects=["standard", "physical"],
        doc="Standard: every input is rescaled to a normal one with mean 0 and standard deviation "
        "1, so lines are straight, and further from the centre is less likely. Physical: the "
        "inputs in their own units.",
    )
    along = param.Selector(
        objects=["hyperplane", "origin", "direction", "history"], doc="The plot under the lines."
    )
    paving = param.Boolean(False, doc="Whether the boxes of a proof lie under the lines.")
    step = param.Integer(
        None, bounds=(0, None), doc="How many lines, or rounds of paving, are drawn; None for all."
    )
    input = param.String(
        doc="Choose an input, to change what is known about it and to see its p-box, or a "
        "constant, to try another design."
    )
    log_probability = param.Boolean(False, doc="Whether the p-box of g has a log axis.")


SETTINGS = tuple(name for name in AnalysisOptions.param if name != "name")
DISPLAY = tuple(name for name in Display.param if name not in Attention.param)
