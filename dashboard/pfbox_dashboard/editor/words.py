"""What the form calls things, and how it explains them."""

from pfbox.inputs.families import FAMILIES

_FAMILIES = {
    "pert": "PERT",
    "log_uniform": "Log-uniform",
    "gumbel_min": "Gumbel (minima)",
    "gev": "GEV",
    "frechet": "Fréchet",
    "student_t": "Student t",
}
KINDS = {
    "From a drawing": {"nominal": "Nominal ± tolerance"},
    "Distribution or p-box": {name: _FAMILIES.get(name, name.capitalize()) for name in FAMILIES},
    "No distribution": {
        "any": "Moments only",
        "interval": "Interval",
        "fuzzy": "Fuzzy number",
        "focal": "Dempster-Shafer",
        "cdf": "Tabulated p-box",
    },
    "Not uncertain": {"constant": "Constant", "formula": "Formula"},
}
MEASURES = {
    "rho": "ρ of the Gaussian copula",
    "pearson": "Pearson, of the inputs themselves",
    "spearman": "Spearman, of their ranks",
    "kendall": "Kendall's τ",
}
EPSILON_OF = {"value": "ε times its value", "std": "ε standard deviations"}
MODELS = {
    "g": "Limit state",
    "require": "Requirements",
    "damage": "Damage over time",
    "crack_growth": "Crack growth",
}

# By key: its label, a placeholder, and its explanation.
_RANGE = "A number, a formula of constants, or a range such as 18 to 22, which makes a p-box."
KEYS = {
    "g": (
        "g =",
        "such as  R - S,  or limits such as  0.1 <= gap <= 0.5",
        "The margin against failure, which happens where g ≤ 0.",
    ),
    "damage": ("D(t) =", "such as  a0 * exp(k * t)", "The damage at time t."),
    "crack_growth": ("da/dt =", "such as  C * a^1.5", "How fast a crack of depth a grows."),
    "initial": ("a(0) =", "", "The crack's depth at the start."),
    "threshold": ("fails at", "", "The damage at which the part fails."),
    "steps": ("steps", "", "How finely the damage is followed."),
    "nominal": ("nominal", "", "A number or a constant, or all of it: 50.3 ±0.1, 20 +0.15/-0.05."),
    "tolerance": ("tolerance", "±0.1", "±0.1, +0.15/-0.05 or 0/-0.12. A name becomes a constant."),
    "cp": ("Cp", "1", "Process capability: the limits are 3 × Cp deviations out. May be a range."),
    "drift": (
        "drift",
        "0",
        "How far off centre the mean may sit: at 0.2, a fifth of the way to a limit.",
    ),
    "minimise": ("minimise", "a cost, such as  1 / t_a + 0.5 / t_b", "A formula of the constants."),
    "mean": ("mean", "", f"The mean of the input itself, never of its logarithm. {_RANGE}"),
    "std": ("std", "", f"The standard deviation. {_RANGE}"),
    "cov": ("cov", "", "The standard deviation over the mean: 0.1 or 10 %, or a range."),
    "lower": ("lower", "", f"The least possible value. {_RANGE}"),
    "mode": ("mode", "", f"The most likely value. {_RANGE}"),
    "location": ("location", "", f"Shifts the whole distribution by this much. {_RANGE}"),
    "shape": (
        "shape",
        "",
        f"For a Student t, the degrees of freedom. For a GEV, above 0 is a heavy tail. {_RANGE}",
    ),
    "upper": ("upper", "", f"The greatest possible value. {_RANGE}"),
    "log_mean": ("log mean", "", f"The mean of the input's natural logarithm. {_RANGE}"),
    "log_std": ("log std", "", f"The standard deviation of its natural logarithm. {_RANGE}"),
    "interval": ("from", "90 to 110", "One fixed value, of which only the bounds are known."),
    "fuzzy": ("corners", "low, peak, high", "Three values for a triangle, four for a trapezium."),
    "focal": ("rows", "low, high, mass", "One interval a line. The masses add up to 1."),
    "cdf": ("rows", "x, lower CDF, upper CDF", "One point a line, rising, and ending x, 1, 1."),
    "size": ("copies", "1", "Makes it a vector of independent copies: x[0], x[1], sum(x)."),
    "truncate": ("truncate", "0 to inf", "Keeps the input inside this range."),
    "epsilon_factor": ("ε factor", "1", "Its radius is this times ε. With 0, ε leaves it alone."),
    "rho": ("ρ", "", "From −1 to 1. A correlation may be a range, such as 0.3 to 0.6."),
    "pearson": ("Pearson", "", "The usual correlation, of the values themselves. May be a range."),
    "spearman": ("Spearman", "", "The correlation of their ranks, from −1 to 1. May be a range."),
    "kendall": ("Kendall", "", "Kendall's rank correlation τ, from −1 to 1. May be a range."),
    "allowable": (
        "allowable pF",
        "such as 1000 ppm",
        "The target: 1e-3, 0.1 %, 1000 ppm or beta 3.8.",
    ),
    "epsilon": ("imprecision ε", "0", "Widens every distribution parameter: 0.05, or 5 %."),
    "mission_time": ("mission time", "", "How long the part must last."),
    "times": ("inspect at", "never", "The times of the inspections, such as 20, 35."),
    "quality": ("quality", "1", "Of each inspection: a higher one finds smaller damage."),
    **{
        key: (
            key,
            "0",
            "Damage D is found with probability (1 − p0)(1 − exp(quality (f1 − f2 D))).",
        )
        for key in ("p0", "f1", "f2")
    },
}
PLAN = ("mission_time", "times", "quality", "p0", "f1", "f2")


def family_words(family: str) -> str:
    """A family's name inside a sentence."""
    return _FAMILIES.get(family, family)


def about(key: str) -> tuple[str, str, str]:
    known = any(key in family.native for family in FAMILIES.values()) or key == "variance"
    return KEYS.get(key, (key.replace("_", " "), "", _RANGE if known else ""))
