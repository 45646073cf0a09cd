"""The short explanations that appear beside controls and terms."""

from pfbox import Study
from pfbox.estimators import REGISTRY
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised, Variable
from pfbox_dashboard.model.state import State

METHODS = {name: method.title for name, method in REGISTRY.items()}
APPROACHES = {"double-loop": "Double loop", "random-set": "Random set"}
SEARCHES = {
    "auto": "Automatic",
    "conjugate": "Conjugate states",
    "local": "Local",
    "global": "Global",
    "lhs": "Latin hypercube",
}

TERMS = {
    **{name: State.param[name].doc for name in ("approach", "side", "space", "input")},
    "study": "A bundled example, named for what it teaches. The Study tab edits it or starts "
    "your own.",
    "g": "The safety margin, or performance function. The design fails where g ≤ 0.",
    "requirements": "The design fails if any requirement is broken. g is the least margin.",
    "constant": "A constant of the study. Its slider spans the range that the study lets it vary "
    "in, or else enough to matter. Type a value to go further.",
    "formula": "This follows from the constants. The Study tab edits the formula itself.",
    "nominal": "The size on the drawing.",
    "tolerance": "The drawing's ±: how far each limit lies from the nominal.",
    "plus": "How far the upper limit lies above the nominal.",
    "minus": "How far the lower limit lies below the nominal.",
    "drift": "How far the process may run off centre, as a share of the tolerance: at 0.2, the "
    "mean of a ± 0.1 part may be off by 0.02. ε adds to it.",
    "cp": "The capability of the process: the tolerance over three standard deviations. Give a "
    "range if it is not known well.",
    "pf": "The probability of failure. With imprecise inputs it is known only to lie between a "
    "lower and an upper bound.",
    "beta": "The reliability index: how many standard deviations lie between a typical design "
    "and failure. Larger is safer. pF = Φ(−β), where Φ is the standard normal distribution "
    "function.",
    "interval": "The 95 % interval for sampling error, and for the error of any stand-in. More "
    "model calls shrink it; they do not bring the two bounds together.",
    "calls": "How often g was worked out for this answer, searches and slopes included. Calls "
    "made only to draw the plots are not counted.",
    "preview": "A rough answer for the controls as they are, from a few lines or from lines "
    "already paid for. Its error is itself a guess.",
    "find": "Type part of a name or a description to shorten the list of inputs.",
    "factor": "How much of the imprecision ε applies to this input: 1 is all of it, and 2 is twice "
    "as much. Set 0 for an input that is well known.",
    "turn": "Where the lines point. Turn it away from the failure region to see the error "
    "grow, or the method recover. You can also click or drag in the Lines plot.",
    "own direction": "Let the method find its own direction again.",
    "pin": "Keep this answer on the plots, to compare it with the next one.",
    "refine": "Run the model for the controls as they are. It is slow, so it waits to be asked. A "
    "stand-in builds on every call so far. If ε is above 0, it is then checked over its slider.",
    "learning": "A rough answer from the real calls so far. It changes with each round of them.",
    "onward": "Have real calls check the stand-in for these inputs, over the whole slider of ε.",
    "stand-in": "A fit to the real calls so far. Sliders and views run on it with no further call, "
    "and its own doubt is part of each interval. It can miss a failure region that no call came "
    "near.",
    "miss": "The share by which pF would be out if the stand-in erred everywhere as it typically "
    "did at the fresh calls that last checked it.",
    "not checked": "No real call has tested the stand-in for these controls, so its interval is "
    "only its own opinion. Refine makes such calls.",
    "step": "Draw the run one line or one level at a time, or the paving one round at a time.",
    "paving": "Show a proof under the lines. Arithmetic on ranges proves each box safe or failing "
    "throughout, or leaves it undecided. Each round halves the likeliest undecided boxes. pF is "
    "at least that of the failing boxes, and at most that of all but the safe ones.",
    "log": "A log axis shows the tail, where the curves cross g = 0 at the bounds on pF.",
    "lines plot": "Each line starts at a random place on the dotted hyperplane, which is square "
    "to the arrow, and follows the arrow. Its root, where it crosses into failure, gives the "
    "probability on that line; their mean is pF. The rings are 1, 2 and 3 standard deviations. "
    "Click or drag to aim the arrow, and scroll to zoom.",
    "along plot": "What the method sees: g on each line, and the few model calls that it took to "
    "find each root.",
    "detail": "g against the distance from the hyperplane or from the origin, the components of "
    "the direction, or the estimate as the model calls add up.",
    "fuzzy plot": "The bounds on pF open as the imprecision ε grows downwards. The dark part is "
    "what is possible up to the present ε: a fuzzy number, most credible at the top. The "
    "tolerable ε is where the upper bound meets the allowable probability. For a formula, the "
    "enclosure adds a yellow band: no pF that the inputs allow lies beyond it, whatever the "
    "search may have missed.",
    "input plot": "A CDF gives the probability of lying below each value. A p-box is the band of "
    "all the CDFs that the input may have. The two curves inside are the distributions behind the "
    "lower and the upper bound.",
    "response plot": "The band of CDFs of g. Where it crosses g = 0, its edges are the bounds on "
    "the failure probability.",
}

_RADII = {
    "drawing": "A toleranced part may drift further off centre by ε times its tolerance: at 0.1, "
    "a ± 0.05 part by 0.005. A normal scatter may be off by that share of itself.",
    "std": "A mean that goes by its spread may be off by ε standard deviations, and the spread by "
    "that share of itself.",
    "value": "A distribution's parameters may be off by this share of their value: at 0.05, a "
    "mean of 200 may lie anywhere from 190 to 210.",
    "": "Intervals, tables and inputs whose ε is multiplied by 0 do not widen.",
}


def epsilon_tip(study: Study) -> str:
    """What ε means for the kinds of input that this study has."""
    kinds = set(map(_radius_kind, study.space.variables))
    meanings = (words for kind, words in _RADII.items() if kind in kinds)
    return " ".join(["Doubt beyond what the inputs state.", *meanings])


def _radius_kind(variable: Variable) -> str:
    if not isinstance(variable, Parametrised) or not variable.epsilon_factor:
        return ""
    return "drawing" if isinstance(variable, Toleranced) else variable.epsilon_of
