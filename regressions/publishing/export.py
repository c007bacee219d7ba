"""Hand a saved fit or a published relation to OpenQuake or to a spreadsheet."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import replacing
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.prediction import every_case, term_warnings
from rupturedb.regressions.publishing.openquake import class_name, openquake_module
from rupturedb.regressions.relations.terms import TermValue
from rupturedb.regressions.saved.load import cautions_of, find_fit_or_relation, relation_of
from rupturedb.regressions.scaling.fit import Fit


@dataclass(frozen=True)
class ExportedFit:
    """A file that was written."""

    path: Path
    # What to call it in an OpenQuake source model; None for a workbook.
    class_name: str | None
    warnings: tuple[str, ...]


def export_fit(
    catalog: Catalog | None,
    name: str,
    path: str | Path,
    *,
    reverse: str | None = None,
    at: Mapping[str, TermValue] | None = None,
    allow_stale: bool = False,
) -> ExportedFit:
    """Write a relation as a class for OpenQuake's hazardlib, or as a workbook with formulas.

    Args:
        catalog: where saved fits are; a published relation needs none.
        name: of a saved fit or a published relation; `NAME:PART` is one group or line.
        path: the file to write: .py, for a relation of magnitude and area, or .xlsx.
        reverse: for .py, the relation the other way, as `a-m` beside `m-a`. Without it the one
            line is solved backwards.
        at: the group and the value of each term, by column. A workbook has a sheet for each
            class that is not given, and a class for OpenQuake chooses a style by the rake.
        allow_stale: accept the last result of a stale fit.

    >>> export_fit(None, "wells1994-m-a-all", "wc.py", reverse="wells1994-a-m-all").class_name
    'Wells1994MAAll'
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    if suffix not in (".py", ".xlsx"):
        raise InputError(f"Cannot tell the format of {file}. End it in .py or .xlsx.")
    if reverse and suffix != ".py":
        raise InputError("--reverse applies only to a class for OpenQuake, in a .py file.")
    found, *others = (
        find_fit_or_relation(catalog, each, allow_stale=allow_stale, supplied=None)
        for each in ([name, reverse] if reverse else [name])
    )
    relation, at = relation_of(found), at or {}
    warnings = [text for each in (found, *others) for text in cautions_of(each)]
    warnings += term_warnings(relation, every_case(relation, at)[0])
    about = [relation.name, relation.provenance]
    if isinstance(found, Fit):
        about.insert(1, found.description)
    if relation.valid_range:
        predictor, (low, high) = relation.predictor, relation.valid_range
        about.append(f"The data have {predictor.symbol} from {low:g} to {high:g} {predictor.unit}.")
    if relation.sigma_floor:
        about.append(f"Sigma is the fitted one. Hazard takes at least {relation.sigma_floor:g}.")
    if suffix == ".py":
        other = relation_of(others[0]) if others else None
        text, own = openquake_module(relation, other, at, [*about, *warnings])
        content, warnings = text.encode(), [*warnings, *own]
    else:
        from rupturedb.regressions.publishing.calculator import calculator

        if isinstance(found, Fit) and found.recipe.fits_hinge:
            warnings.append("No formula gives the intervals of a fitted hinge; `predict` has them.")
        content = calculator(found, at, [*about, *warnings])
    with replacing(file) as unfinished:
        unfinished.write_bytes(content)
    exported = class_name(relation.name) if suffix == ".py" else None
    return ExportedFit(file, exported, tuple(dict.fromkeys(warnings)))
