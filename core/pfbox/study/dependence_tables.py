"""The tables `[[correlation]]` and `[[ellipsoid]]`."""

from typing import Annotated, Any

from pydantic import Field

from pfbox.errors import InputError
from pfbox.inputs.dependence import Correlation, Ellipsoid, copula_parameter
from pfbox.validation import Imprecise, Number, Table

MEASURES = ("rho", "pearson", "spearman", "kendall")  # of a correlation


class CorrelationTable(Table):
    between: tuple[str, str]
    rho: Imprecise | None = None
    pearson: Imprecise | None = None
    spearman: Imprecise | None = None
    kendall: Imprecise | None = None


class EllipsoidTable(Table):
    between: Annotated[tuple[str, ...], Field(min_length=2)]
    rho: Number = 0.0


def read_correlation(number: int, data: Any) -> Correlation:
    field = f"correlation[{number}]"
    table = CorrelationTable.read(data, field)
    given = [key for key in MEASURES if getattr(table, key) is not None]
    if not given:
        raise InputError(f"{field}.rho", "is missing; give it, or pearson, spearman or kendall")
    if len(given) > 1:
        raise InputError(field, f"has {' and '.join(given)}; give only one of them")
    low, high = getattr(table, measure := given[0])
    if low < -1 or high > 1:
        raise InputError(f"{field}.{measure}", "must lie between -1 and 1")
    rho = copula_parameter(measure, low), copula_parameter(measure, high)
    return Correlation(table.between, rho, table.pearson)


def read_ellipsoid(number: int, data: Any) -> Ellipsoid:
    table = EllipsoidTable.read(data, f"ellipsoid[{number}]")
    least = -1 / (len(table.between) - 1)
    if not least <= table.rho <= 1:
        raise InputError(f"ellipsoid[{number}].rho", f"must lie between {least:.3g} and 1")
    return Ellipsoid(table.between, table.rho)
