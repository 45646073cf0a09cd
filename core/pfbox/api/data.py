"""From measurements to an input."""

from collections.abc import Sequence
from typing import Any

from pfbox.analyses.fit import Fit, fit_measurements
from pfbox.analyses.updating.narrowing import Confidence
from pfbox.data.source import read_measurements
from pfbox.validation import OpenBounds, Table


class _FitOptions(Table):
    dist: str
    confidence: Confidence
    support: OpenBounds | None


def fit(
    data: Any,
    *,
    column: str | int | None = None,
    dist: str = "normal",
    confidence: float = 0.95,
    support: Sequence[float] | None = None,
    upper_column: str | int | None = None,
    count_column: str | int | None = None,
    status_column: str | int | None = None,
    decimal: str | None = None,
) -> Fit:
    """A p-box that holds the true distribution of some measurements, at a given confidence.

    Parameters
    ----------
    data : str, Path or array_like
        The path of a CSV, TSV or xlsx file, or numbers, or pairs of (low, high). A survivor is
        (time, inf), and a value below a limit is (-inf, limit).
    column : str or int, optional
        The column of the file: its name, "Sheet!name", or its position from 1. It is not needed
        if the file has one column of numbers, besides one that counts the rows.
    dist : str, default "normal"
        The family: "normal", "lognormal", "gumbel", "weibull", "gamma", "exponential", "uniform",
        "beta", "triangular", "pert", "log_uniform", "gumbel_min", "gev", "frechet", "pareto",
        "rayleigh", "logistic" or "student_t". "shifted_weibull", "shifted_lognormal",
        "shifted_gamma" and "shifted_exponential" also fit a `location`. "free" gives a
        distribution-free band.
    confidence : float, default 0.95
        The share of samples whose box holds all the true parameters at once, from 0.5 to 0.999.
    support : pair of float, optional
        The physical limits of a distribution-free band or of a beta, whose default is (0, 1). For
        a shifted family, (a, inf) keeps the `location` at a or above.
    upper_column : str or int, optional
        The column of upper ends, where each row is an interval.
    count_column : str or int, optional
        The column that says how many measurements each row stands for, or "none".
    status_column : str or int, optional
        The column that says which rows failed and which were still running, or "none". A column
        that is beyond doubt a count or a status is used without being named.
    decimal : str, optional
        The decimal mark, "." or ",", where the file leaves it in doubt.

    Returns
    -------
    Fit
        Its `input` has the keys of an input in a study, `estimate` the best parameters, and
        `ranking` the families that suit the data.

    Raises
    ------
    InputError
        If the data cannot be read, are too few or do not suit the family, or a value is wrong.

    Examples
    --------
    >>> import pfbox
    >>> pfbox.fit([9.8, 10.4, 10.1, 9.5, 10.2, 10.0], confidence=0.9).input["dist"]
    'normal'
    """
    options = _FitOptions.read({"dist": dist, "confidence": confidence, "support": support}, "")
    measurements = read_measurements(
        data,
        column=column,
        upper_column=upper_column,
        count_column=count_column,
        status_column=status_column,
        decimal=decimal,
    )
    return fit_measurements(measurements, options.dist, options.confidence, options.support)
