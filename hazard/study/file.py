"""A study: faults, sites, models and the answers wanted, read from a TOML file."""

import copy
import math
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.hazard.geometry.trace import FaultTrace
from rupturedb.hazard.integral.exposure import BAND
from rupturedb.hazard.integral.levels import LARGEST_M, SMALLEST_M
from rupturedb.hazard.study.faults import Fault, Magnitudes, Name
from rupturedb.hazard.study.lines import GridKeys, ReadKeys, RouteKeys
from rupturedb.hazard.study.model import ModelKeys, model_key_names
from rupturedb.hazard.study.named_files import LARGEST_STUDY_BYTES, refuse_endless
from rupturedb.hazard.study.sites import Position, Site
from rupturedb.hazard.study.traced import expand_faults
from rupturedb.hazard.study.values import (
    Choice,
    KeyProblem,
    Keys,
    Several,
    between,
    syntax_error,
    validation_error,
)

MOST_BRANCHES = 10_000
_MOST_FAULTS = 1_000
_MOST_SITE_ENTRIES = 10_000
_DEFAULT_TITLE = "Fault displacement hazard"
_DEFAULT_LEVELS_M = tuple(float(f"{10 ** (step / 10):.3g}") for step in range(-30, 16))
_DEFAULT_RETURN_PERIODS_YR = (975.0, 2475.0)


class Probability(Keys):
    """A probability of exceedance in a number of years."""

    probability: Annotated[float, between(1e-7, 0.999, " (2 % is 0.02)")]
    years: Annotated[float, between(0.01, 1e6)]

    @property
    def return_period_yr(self) -> float:
        """For earthquakes that come at random in time (Poisson)."""
        return -self.years / math.log1p(-self.probability)

    def __str__(self) -> str:
        return f"{100 * self.probability:g} % in {self.years:,g} yr"


class Output(Keys):
    """The answers wanted.

    Keys:
        displacements_m: the levels that curves are printed at; by default 10 a decade from 0.001 to
            31.6. Design values do not depend on them.
        return_periods_yr: 975 and 2475, unless these or `probabilities` are given.
        probabilities: as `[{ probability = 0.02, years = 50 }]`.
        fractiles: of a logic tree; `[]` for none.
        profiles: names of sites, each to have a profile along strike and one across, from its
            nearest fault alone. A file, route or grid means its site nearest to a fault. A profile
            cannot follow listed ruptures; lay a route instead.
        profile_distance_m: how far a profile runs on each side.
        refinement: divides the spacing of the grids of integration, to check convergence.
    """

    displacements_m: Annotated[
        Several[Annotated[float, between(SMALLEST_M, LARGEST_M, " m")]],
        Field(min_length=1, max_length=200),
    ] = _DEFAULT_LEVELS_M
    return_periods_yr: Annotated[
        Several[Annotated[float, between(1, 1e9, " years")]], Field(max_length=20)
    ] = ()
    probabilities: Annotated[Several[Probability], Field(max_length=20)] = ()
    fractiles: Annotated[
        Several[Annotated[float, between(0.001, 0.999, " (the 84th is 0.84)")]],
        Field(max_length=20),
    ] = (0.05, 0.16, 0.5, 0.84, 0.95)
    profiles: Annotated[Several[Name], Field(max_length=20)] = ()
    profile_distance_m: Annotated[float, between(10, 50_000, " m")] = 3000.0
    refinement: Annotated[int, Field(strict=True, ge=1, le=4)] = 1

    @property
    def design_periods_yr(self) -> tuple[float, ...]:
        """The return periods given, then those of the probabilities."""
        periods = (*self.return_periods_yr, *(p.return_period_yr for p in self.probabilities))
        return tuple(dict.fromkeys(periods)) or _DEFAULT_RETURN_PERIODS_YR

    def cautions(self) -> Iterator[str]:
        """In a list, 2,475 is two numbers, and no design code asks for so short a period."""
        for first, second in pairwise(self.return_periods_yr):
            if first < 10 and 100 <= second < 1000:
                yield (
                    f"output.return_periods_yr has {first:g} years and {second:g} years. If you "
                    f"meant {first:g},{second:g} years, write {first:g}{second:g}, with no comma."
                )

    def probability_of(self, return_period_yr: float) -> Probability | None:
        """The probability that a return period was asked for as, if it was."""
        return next((p for p in self.probabilities if p.return_period_yr == return_period_yr), None)


class TreeKeys(Keys):
    """Sampling, of the tree and of fitted coefficients.

    Keys:
        samples: a tree with more branches is sampled by Latin hypercube. By default one of up to
            10,000 is calculated whole, and 2,000 are drawn from a larger one.
        seed: of that sample.
        coefficient_samples: carries the uncertainty of saved fits' coefficients and sigma into the
            fractiles, as this many equally weighted branches. They are evenly spaced at one sigma
            above their median at M 7, and all scaling relations take the same rank together; a
            mixture's shares do not vary. `magnitude_area` has a node of its own, of at most 50,
            spaced at 1,000 km². It also brings in the posterior of `kuehn2024`, which a study of
            over 200 sites x faults, or 200 branches, otherwise leaves out of its fractiles.
    """

    samples: Annotated[int, Field(strict=True, ge=10, le=MOST_BRANCHES)] | None = None
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    coefficient_samples: Annotated[int, Field(strict=True, ge=10, le=1000)] | None = None


class _Tables(Keys):
    """A study is a TOML file. The files that it names are looked for beside it.

    An unknown key or an impossible value is refused by name, with tables counted from 1, as
    `faults[2].width_km`. So is a key that none of the chosen models takes.

    A key marked *tree* takes a weighted list in place of its value, as
    `[{ value = 3, weight = 0.3 }, { value = 5, weight = 0.7 }]`. Weights sum to 1; thirds may be
    written 0.3333. In a list of two, the weights `"complete"` and `"incomplete"` are the shares of
    such reverse ruptures in the catalog.

    A study is refused before any curve is calculated if it has over 10 MB, 1,000 faults, 10,000
    `[[sites]]` tables, 250,000 sites, 5,000,000 sites x faults or 20,000,000 sites x faults x
    branches; a trace over 2,000 km or 1,000 parts; a route over 20,000 km; or a source model over
    5,000,000 ruptures or 100,000 sections.

    Keys:
        title: of the report.
        faults, sites, model, output, logic_tree: the tables below. Only the first two are needed.
    """

    title: Name = _DEFAULT_TITLE
    faults: Annotated[Several[Fault], Field(min_length=1, max_length=_MOST_FAULTS)]
    sites: Annotated[Several[Site], Field(min_length=1, max_length=_MOST_SITE_ENTRIES)]
    model: ModelKeys = Field(default_factory=dict)
    output: Output = Output()
    logic_tree: TreeKeys = TreeKeys()

    @field_validator("title", mode="before")
    @classmethod
    def _blank_is_no_title(cls, title: Any) -> Any:
        return title if str(title).strip() else _DEFAULT_TITLE

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        faults = [fault.name for fault in self.faults]
        for key, names in (("faults", faults), ("sites", [s.name for s in self.sites if s.name])):
            for name, count in Counter(names).items():
                if count > 1:
                    raise KeyProblem(key, f"{count} are named {name!r}. Give each its own name")
        for number, site in enumerate(self.sites, 1):
            for name in set(site.faults) - set(faults):
                raise KeyProblem(
                    f"sites[{number}].faults", str(unknown_name("fault", name, faults))
                )
        return self


# The keys of each table, under the name that the table has in a study.
_KNOWN_KEYS = {
    "": list(_Tables.model_fields),
    "faults": list(Fault.model_fields),
    "faults.magnitudes": list(Magnitudes.model_fields),
    "sites": list(Site.model_fields),
    "sites.faults": list(Position.model_fields),
    "sites.route": list(RouteKeys.model_fields),
    "sites.grid": list(GridKeys.model_fields),
    "sites.read": list(ReadKeys.model_fields),
    "output": list(Output.model_fields),
    "output.probabilities": list(Probability.model_fields),
    "logic_tree": list(TreeKeys.model_fields),
}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. Get one from `load_study` or `study_from_dict`."""

    title: str
    faults: tuple[Fault, ...]
    sites: tuple[Site, ...]
    model: dict[str, Choice[Any]]
    output: Output
    logic_tree: TreeKeys
    # As given, before defaults and traces were filled in.
    _tables: dict[str, Any]
    # Where the files that it names are looked for.
    folder: Path
    warnings: tuple[str, ...] = ()
    # Both None for a study that is not, or is no longer, that of a file.
    path: Path | None = None
    text: str | None = None

    @cached_property
    def traces(self) -> list[FaultTrace]:
        """Every trace once, though a source model's faults may break in several styles."""
        return list(
            {id(trace.parts): trace for fault in self.faults for trace in fault.traces}.values()
        )

    def has_band(self, fault: Fault) -> bool:
        """Whether `location = "band"` applies to a fault."""
        location = fault.model.get("location") or self.model.get("location")
        return location is not None and location.values[0] == BAND

    def with_model(self, **keys: Any) -> "Study":
        """A copy with these keys of `[model]` set; None removes a key."""
        given = self._tables.get("model", {}) | keys
        model = {key: value for key, value in given.items() if value is not None}
        return study_from_dict(self._tables | {"model": model}, self.folder)

    def __repr__(self) -> str:
        return f"Study({self.title!r}, faults={len(self.faults)}, sites={len(self.sites)})"


def study_from_dict(tables: dict[str, Any], folder: str | Path = ".") -> Study:
    """A study from the tables of a study file.

    Args:
        tables: the keys and tables of a study file, as `tomllib` gives them.
        folder: where the files that it names are looked for.

    >>> magnitudes = {"model": "listed", "values": [7.0], "annual_rates": [0.001]}
    >>> fault = {"style": "strike-slip", "magnitudes": magnitudes}
    >>> study_from_dict({"title": "A", "faults": [fault], "sites": [{"x_over_l": 0.5}]})
    Study('A', faults=1, sites=1)
    """
    faults, warnings = tables.get("faults"), tuple[str, ...]()
    expanded = dict(tables)
    if isinstance(faults, dict | list | tuple):
        listed = [faults] if isinstance(faults, dict) else list(faults)
        listed, warnings = expand_faults(listed, Path(folder))
        expanded["faults"] = [
            {"name": f"fault {number}"} | fault if isinstance(fault, dict) else fault
            for number, fault in enumerate(listed, 1)
        ]
    try:
        checked = _Tables.model_validate(expanded)
    except ValidationError as error:
        known = _KNOWN_KEYS | {"model": model_key_names()}
        raise validation_error(error, expanded, known) from None
    warnings = (*warnings, *checked.output.cautions())
    return Study(
        **dict(checked), _tables=copy.deepcopy(tables), folder=Path(folder), warnings=warnings
    )


def load_study(path: str | Path | None = None) -> Study:
    """Read and check a study file; without a path, the example of Moss et al. (2022).

    Args:
        path: a TOML file. The files that it names are looked for beside it.

    >>> load_study().faults[0].style
    'reverse'
    """
    if path is None:
        text = files(__package__).joinpath("example_study.toml").read_text(encoding="utf-8")
        return replace(study_from_dict(tomllib.loads(text)), text=text)
    file = Path(path).expanduser()
    text, warnings = _read(file)
    refuse_endless(file, text)
    try:
        study = study_from_dict(tomllib.loads(text), file.parent)
    except tomllib.TOMLDecodeError as error:
        raise syntax_error(file, text, error) from None
    except RecursionError:
        raise InputError(f"{file} is not a study: its brackets are nested too deeply.") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return replace(study, path=file, text=text, warnings=(*warnings, *study.warnings))


def _read(file: Path) -> tuple[str, tuple[str, ...]]:
    """The text, and a warning if its encoding had to be inferred."""
    from rupturedb.catalog.reading.text import detect_encoding, read_text

    if not file.is_file():
        raise InputError(
            f"There is no study file at {file}. `rupturedb hazard --example` prints one to copy."
        )
    if file.stat().st_size > LARGEST_STUDY_BYTES:
        raise InputError(
            f"{file} is over {LARGEST_STUDY_BYTES / 1e6:g} MB, the limit for a study. Put traces "
            "in a GeoJSON file and sites in a CSV file."
        )
    encoding = detect_encoding(file)
    warning = f"{file} is not UTF-8 and was read as {encoding.name}. Check the names in it."
    return read_text(file, encoding.name), (warning,) if encoding.warnings else ()
