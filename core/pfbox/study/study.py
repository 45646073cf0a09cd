"""A study: a model, its inputs, and defaults for the analysis."""

import copy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.bounds.options import StudyOptions
from pfbox.errors import InputError
from pfbox.inputs.frozen import Frozen, is_scipy
from pfbox.inputs.space import InputSpace
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values
from pfbox.models.parser import canonical
from pfbox.spelling import spelled
from pfbox.study.constants import ConstantFormulas, read_constant
from pfbox.study.design_table import read_design
from pfbox.study.input_table import MAX_INPUTS
from pfbox.study.model_kinds import read_model
from pfbox.study.model_table import Context
from pfbox.study.quoted import unquoted
from pfbox.study.saving import saved
from pfbox.study.spaces import SpaceTables
from pfbox.study.study_table import FORMAT, StudyTable, read_outline
from pfbox.targets import Target
from pfbox.validation import checked_keywords, plain

_OMITTED: Any = ...  # a keyword that was not given; None asks `replace` to remove a table


class Study:
    """A model with its inputs, checked and immutable. The keywords are the study file's keys.

    Parameters
    ----------
    model : str, callable or mapping
        The performance function g, which is at most 0 on failure: a formula, a function that
        takes one array for each input, or the `[model]` table, which may have named requirements
        as `require`.
    inputs : mapping
        A table for each input, by name. It has `dist` and its parameters, each a number or
        [low, high]; or a `nominal` with its `tolerance`; or one of `interval`, `fuzzy`, `focal` and
        `cdf`. Any number may be a formula of the constants. A frozen continuous distribution of
        `scipy.stats` may stand for a table, or for its `dist`.
    format : int, optional
        The version of the study file's format, which is 1.
    title : str, optional
        A name for results and reports.
    description : str, optional
        What the study is about.
    constants : mapping, optional
        Numbers or lists of numbers that the model and the inputs use, by name. One may also be a
        table with its `value`, `unit` and `description`.
    correlation : sequence of mapping, optional
        The Gaussian copula: tables with `between`, two inputs, and a number or a range as
        `rho`, `pearson`, `spearman` or `kendall`.
    ellipsoid : sequence of mapping, optional
        Intervals that lie jointly in an ellipsoid: tables with `between` and optionally `rho`.
    inspection : mapping, optional
        The mission and its inspections, for a model of damage over time.
    design : mapping, optional
        For `optimise`: the formula to `minimise`, and the range of each constant that may `vary`.
    analysis : mapping, optional
        Defaults for the options of `analyse`, apart from `workers`, `scheduler` and `cache`.

    Raises
    ------
    InputError
        If anything is wrong. Its `field` says where, as in "inputs.R.std".

    Examples
    --------
    >>> study = Study(
    ...     "R - S",
    ...     {"R": {"dist": "normal", "mean": [190, 210], "std": 20}, "S": {"interval": [90, 110]}},
    ...     title="Margin",
    ... )
    >>> study.to_dict()["inputs"]["S"]
    {'interval': [90, 110]}
    """

    __slots__ = (
        "_constants",
        "_data",
        "_folder",
        "_goal",
        "_model",
        "_source",
        "_space",
        "_tables",
    )

    @checked_keywords(skip_none=False)
    def __init__(
        self,
        model: str | Callable[..., Any] | Mapping[str, Any],
        inputs: Mapping[str, Any],
        *,
        format: int = _OMITTED,
        title: str = _OMITTED,
        description: str = _OMITTED,
        constants: Mapping[str, Any] = _OMITTED,
        correlation: Sequence[Mapping[str, Any]] = _OMITTED,
        ellipsoid: Sequence[Mapping[str, Any]] = _OMITTED,
        inspection: Mapping[str, Any] = _OMITTED,
        design: Mapping[str, Any] = _OMITTED,
        analysis: Mapping[str, Any] = _OMITTED,
    ) -> None:
        if not isinstance(model, Mapping):
            model = {"g" if isinstance(model, str) else "python": model}
        self._read(_tables_among(locals()), Path.cwd())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], folder: Path | None = None) -> "Study":
        """Read a study file's tables. Only with a `folder` may it run Python or a command."""
        study = cls.__new__(cls)
        study._read(data, folder)
        return study

    def _read(self, data: Mapping[str, Any], folder: Path | None) -> None:
        if isinstance(inputs := data.get("inputs"), Mapping):
            tables = {name: {"dist": x} if is_scipy(x) else x for name, x in inputs.items()}
            data = {**data, "inputs": tables}
        self._data: dict[str, Any] = {"format": FORMAT} | unquoted(plain(data))
        self._source = ""
        table = read_outline(self._data)
        self._constants = {name: read_constant(name, c) for name, c in table.constants.items()}
        formulas = ConstantFormulas(self.constants, table.definitions, table.inputs)
        self._tables = SpaceTables(
            table.inputs, table.correlation, table.ellipsoid, formulas, self.constants
        )
        variables = self._tables.variables
        if (count := sum(variable.count for variable in variables)) > MAX_INPUTS:
            raise InputError("inputs", f"has {count:,} scalar inputs; the limit is {MAX_INPUTS:,}")
        StudyOptions.read(table.analysis, "analysis")
        if isinstance(target := self._data.get("analysis", {}).get("allowable"), Target):
            self._data["analysis"]["allowable"] = target.written  # or a file would lose its unit
        self._folder = folder
        sizes = {variable.name: variable.size for variable in variables}
        context = Context(sizes, self.constants, folder, table.inspection)
        self._model = read_model(table.model, context)
        self._space = self.space_at(self.constants)
        self._goal: DesignGoal | None = None
        if table.design is not None:
            self._goal = read_design(table.design, formulas, self.constants, self._matters)

    def _matters(self, constant: str) -> bool:
        """Whether the failure probability may depend on it. Only a formula shows what it uses."""
        if constant in self._space.constants or not isinstance(self._model, FormulaModel):
            return True
        return canonical(constant) in self._model.used

    @property
    def title(self) -> str:
        """The study's name, or empty text."""
        return self._data.get("title", "")

    @property
    def description(self) -> str:
        """What the study is about, or empty text."""
        return self._data.get("description", "")

    @property
    def constants(self) -> dict[str, np.ndarray]:
        return {name: table["value"].copy() for name, table in self._constants.items()}

    @property
    def units(self) -> dict[str, str]:
        """Of each input and each constant; empty text where none is given."""
        units = {name: table["unit"] for name, table in self._constants.items()}
        return units | {variable.name: variable.unit for variable in self._space.variables}

    @property
    def goal(self) -> DesignGoal | None:
        return self._goal

    @property
    def analysis(self) -> dict[str, Any]:
        """The study's defaults for the options."""
        return plain(self._data.get("analysis", {}))

    @property
    def model(self) -> Model:
        return self._model

    @property
    def space(self) -> InputSpace:
        return self._space

    def space_at(self, constants: Values) -> InputSpace:
        return self._tables.space(self._model.auxiliary, constants)

    @checked_keywords()
    def replace(
        self,
        *,
        model: Mapping[str, Any] | None = _OMITTED,
        inputs: Mapping[str, Any] | None = _OMITTED,
        format: int | None = _OMITTED,
        title: str | None = _OMITTED,
        description: str | None = _OMITTED,
        constants: Mapping[str, Any] | None = _OMITTED,
        correlation: Sequence[Mapping[str, Any]] | None = _OMITTED,
        ellipsoid: Sequence[Mapping[str, Any]] | None = _OMITTED,
        inspection: Mapping[str, Any] | None = _OMITTED,
        design: Mapping[str, Any] | None = _OMITTED,
        analysis: Mapping[str, Any] | None = _OMITTED,
    ) -> "Study":
        """A study with whole top-level tables replaced, or removed where given as None.

        It may run Python or a command only while its `[model]` table stays the same. It keeps
        the comments of this study's file, for `to_toml`.

        Parameters
        ----------
        model : mapping, optional
            The `[model]` table, such as ``{"g": "R - S"}``.
        inputs, format, title, description, constants, correlation, ellipsoid, inspection, design
            As for `Study`. One that is left out stays as it is.
        analysis
            As for `Study`. One that is left out stays as it is.

        Returns
        -------
        Study
            The new study. This one does not change.

        Raises
        ------
        InputError
            If the tables together are not a valid study.

        Examples
        --------
        >>> study = Study("3 - x", {"x": {"interval": [0, 1]}}, title="Old")
        >>> list(study.replace(title=None, analysis={"seed": 2}).to_dict())
        ['format', 'model', 'inputs', 'analysis']
        """
        tables = _tables_among(locals())
        data = {key: value for key, value in (self._data | tables).items() if value is not None}
        same_model = data.get("model") == self._data["model"]
        study = Study.from_dict(data, self._folder if same_model else None)
        study._source = self._source
        return study

    def to_dict(self) -> dict[str, Any]:
        """A copy of the study file's tables, with formulas as they were written.

        Returns
        -------
        dict
            Plain dictionaries, lists, text and numbers, and the model's function if it has one.
        """
        return plain(self._data)

    def to_toml(self) -> str:
        """The text of a study file that reads back as this study.

        A study that was read from a file or a text, or revised from one that was, keeps that text's
        comments and layout. Only what has changed is written anew.

        Returns
        -------
        str
            TOML, for `loads` or to save for `load`.

        Raises
        ------
        InputError
            If the model is a function, or an input a SciPy distribution, which no file can hold.
        """
        for key, value in self._data["model"].items():
            if callable(value):
                hint = '; refer to it as "file.py:name"' if key == "python" else ""
                raise InputError(f"model.{key}", f"a function cannot be saved{hint}")
        for variable in self._space.variables:
            if isinstance(variable, Frozen):
                raise InputError(f"inputs.{variable.name}", "a SciPy distribution cannot be saved")
        return saved(self._data, self._source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self._data == other._data

    def __hash__(self) -> int:
        return hash((self.title, frozenset(self._data["inputs"])))

    def __repr__(self) -> str:
        return spelled(f"<Study {self.title!r}, {len(self._space.labels)} inputs>")


def with_model(study: Study, model: Model) -> Study:
    """For analyses only. Its tables still name the first model, which `replace` brings back."""
    other = copy.copy(study)
    other._model = model
    return other


def source_of(study: Study) -> str:
    """The TOML that it was read or revised from, if any. It bears on `to_toml` and nothing else."""
    return study._source


def with_source(study: Study, source: str) -> Study:
    """The same study, to be saved in the manner of `source`, which `read_source` has accepted."""
    if source == study._source:
        return study
    other = copy.copy(study)
    other._source = source
    return other


def _tables_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    keys = (key for key in StudyTable.model_fields if arguments[key] is not _OMITTED)
    return {key: arguments[key] for key in keys}
