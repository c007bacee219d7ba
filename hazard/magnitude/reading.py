"""Evidence from a table, or from typed values, through the catalog's reader of tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import RECORD_FIELDS, Field, by_name
from rupturedb.catalog.importing.arrays import Columns
from rupturedb.catalog.importing.columns import ColumnPlan, columns_to_read, plan_columns
from rupturedb.catalog.importing.headings import Vocabulary, interpret, stem_and_part
from rupturedb.catalog.importing.values import read_numbers
from rupturedb.catalog.reading import codes
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.options import Problem, ReadOptions
from rupturedb.catalog.reading.table import TextTable, open_table, table_from_rows
from rupturedb.hazard.magnitude.evidence import UNSPECIFIED, Evidence, Slip, Span
from rupturedb.hazard.sites.table import without_totals


def _like(record_field: str, name: str | None = None, spellings: str | None = None) -> Field:
    """A field of records, without its sigma: here an error is a range."""
    field = RECORD_FIELDS[record_field]
    spelled = field.spellings if spellings is None else spellings
    return replace(field, name=name or field.name, spellings=spelled, sigma=None)


def _offset(name: str, adjectives: Sequence[str], others: str = "") -> Field:
    nouns = ("offset", "displacement", "slip", "separation", "sep")
    spellings = [adjective + noun for adjective in adjectives for noun in nouns]
    return _like("md_m", name, " ".join([*spellings, others]))


# The component of each column of offsets. That of the first is the row's, if it states one.
_OFFSETS = {
    "offset_m": None,
    "net_offset_m": "net",
    "vertical_offset_m": "vertical",
    "lateral_offset_m": "lateral",
}
_EVIDENCE = Vocabulary(
    by_name(
        Field("name", "eqname earthquake earthquakename event eventname eventid eq", "remark"),
        _offset("offset_m", [""]),
        _offset("net_offset_m", ["net"]),
        _offset("vertical_offset_m", ["vertical", "vert"], "throw"),
        _offset("lateral_offset_m", ["lateral", "horizontal"]),
        _like("ad_m"),
        _like("md_m"),
        _like(
            "surface_length_km",
            "length_km",
            f"length rupturelength surfacelengthkm {RECORD_FIELDS['surface_length_km'].spellings}",
        ),
        _like("dip_deg"),
        *(RECORD_FIELDS[name] for name in ("rake_deg", "style", "component")),
    ),
    last_resorts={"id": "name"},
    implied_units={"m": "m", "km": "km"},
)
_SIZES = (*_OFFSETS, "ad_m", "md_m", "length_km")
# How far from the middle of its range, as a share of that, a value may lie by rounding.
_OFF_CENTRE = 0.1


def read_evidence(
    path: Path, options: ReadOptions, settings: Mapping[str, str]
) -> tuple[list[Evidence], list[str]]:
    """The earthquakes of a file, and warnings. Rows with one name are offsets of one earthquake.

    `settings` gives a field's value for the rows that have none.
    """
    file = open_table(path, options, knows=lambda heading: bool(interpret(heading, _EVIDENCE)))
    if not set(_SIZES) & _EVIDENCE.fields_in(file.headers):
        raise InputError(
            f"{path} has no column of offsets or lengths; its headings are "
            f"{', '.join(file.headers)}. Head one offset_m, ad_m, md_m or length_km."
        )
    table = without_totals(file.read(set(columns_to_read(file.headers, _EVIDENCE, {}))))
    return _Reader(table, settings).earthquakes()


def typed_evidence(rows: Sequence[Mapping[str, str]]) -> tuple[Evidence, list[str]]:
    """One earthquake, from rows of text by field."""
    (evidence,), warnings = _Reader(_typed(rows), {}).earthquakes()
    return evidence, warnings


def _typed(rows: Sequence[Mapping[str, str]]) -> TextTable:
    return table_from_rows(Path(), rows, ReadOptions(decimal="point"))


def _upper_limits(headers: Sequence[str]) -> dict[str, str]:
    """Alone, "max offset" is the MD. Beside "min offset", and no AD, it ends a range."""
    if "ad_m" in _EVIDENCE.fields_in(headers):
        return {}
    parts = {heading: stem_and_part(heading, _EVIDENCE) for heading in headers}
    tops = {
        (parts[heading][0], "_max")
        for heading in headers
        if (meaning := interpret(heading, _EVIDENCE))
        and (meaning.field, meaning.part) == ("offset_m", "_min")
    }
    return {heading: "offset upper" for heading in headers if parts[heading] in tops}


def _fault(field: Field, span: Span, value: float | None, known: list[float]) -> str | None:
    """What is wrong with a value and its limits; `known` are those given, from low to high."""
    assert field.limits is not None
    if value is not None and len(known) == 2:
        return "has only one limit. Give both limits, or that limit without a value."
    if known != sorted(known):
        return "is not within its limits, or they run from high to low. Correct them."
    if known[-1] <= 0 or (value is not None and value <= 0):
        return "is not above 0. Give its size, or leave it blank."
    if known[-1] > field.limits[1]:
        return f"is over {field.limits[1]:g} {field.unit}. {field.too_large}"
    if field.unit == "deg" and not 0 < span.low <= span.high < 180:
        return "must lie, with both its limits, between 0 and 180 degrees."
    return None


def _is_centred(low: float, value: float, high: float) -> bool:
    return abs(value - (low + high) / 2) <= _OFF_CENTRE * (high - low)


class _CellsOfLimits(Cells):
    """An import notes that it takes the middle of a range. Here the limits themselves are used."""

    def note(self, rows: Iterable[int] | None, column: int | None, message: str) -> None:
        pass


class _Reader:
    """Each column of a table as values, with every fault reported at once."""

    def __init__(self, table: TextTable, settings: Mapping[str, str]) -> None:
        self.plan: ColumnPlan = plan_columns(table, _EVIDENCE, _upper_limits(table.headers))
        self.cells, self.numbers = _CellsOfLimits(table, self.plan.number_columns), Columns()
        cells, self.rows = self.cells, range(len(table))
        cells.problems += [Problem(0, q.column, None, q.without_map()) for q in self.plan.questions]
        read_numbers(cells, self.plan, self.numbers)
        self.spans = {name: self._spans(name) for name in (*_SIZES, "dip_deg")}
        self.rakes = [None if math.isnan(rake) else rake for rake in self._column("rake_deg")]
        style, component = map(self.plan.column_of, ("style", "component"))
        unknown = [None] * len(table)
        styles = unknown if style is None else cells.codes(style, codes.parse_style)
        self.styles = [each.style if each else None for each in styles]
        for row, each in enumerate(styles):
            # A style may be written as a rake, or with its dip.
            if each and self.rakes[row] is None:
                self.rakes[row] = each.rake_deg
            if each and each.dip_deg and not self.spans["dip_deg"][row]:
                self.spans["dip_deg"][row] = Span(each.dip_deg, each.dip_deg)
        stated = unknown if component is None else cells.codes(component, codes.parse_component)
        headed = self.numbers.get("component", unknown)
        self.components = [one or other for one, other in zip(headed, stated, strict=True)]
        self._check(stated)
        cells.raise_problems()
        if settings:
            self._fill_from(_Reader(_typed([settings]), {}))
        if unused := [table.headers[i] for i in sorted(self.plan.unused) if table.headers[i]]:
            cells.warnings.append(f"{table.path}: columns not used: {', '.join(unused)}.")

    def _column(self, name: str) -> list[float]:
        return list(self.numbers.get(name, np.full(len(self.rows), np.nan)).tolist())

    def _check(self, stated: Sequence[str | None]) -> None:
        cells, column = self.cells, self.plan.column_of("component")
        for row, (own, taken) in enumerate(zip(stated, self.components, strict=True)):
            if own not in (None, taken):
                cells.refuse([row], column, f"is not {taken}, as a heading says. Correct one.")
            elif own not in (None, *RECORD_FIELDS["component"].choices):
                cells.refuse([row], column, "is not vertical, lateral or net. Convert it to one.")
        wild = [row for row, rake in enumerate(self.rakes) if rake and abs(rake) > 360]
        cells.refuse(wild, self.plan.column_of("rake_deg"), "is not a rake in degrees.")

    def _spans(self, name: str) -> list[Span | None]:
        field, cells = _EVIDENCE.fields[name], self.cells
        parts = [self.plan.column_of(name + end) for end in ("", "_min", "_max")]
        column = next((index for index in parts if index is not None), None)
        spans: list[Span | None] = []
        off_centre = []
        ends = (self._column(name + end) for end in ("", "_min", "_max"))
        for row, given in enumerate(zip(*ends, strict=True)):
            value, low, high = (None if math.isnan(x) else x for x in given)
            if (value, low, high) == (None, None, None):
                spans.append(None)
                continue
            if value is None or None not in (low, high):
                span = Span(max(low or 0, 0), math.inf if high is None else high)
            else:
                span = Span(value, value)
            known = [x for x in (low, value, high) if x is not None]
            if why := _fault(field, span, value, known):
                cells.refuse([row], column, why)
            elif len(known) == 3 and not _is_centred(*known):
                off_centre.append(row)
            spans.append(span)
        if off_centre:
            cells.warn(off_centre, column, "only the limits are used, not the preferred value.")
        return spans

    def _fill_from(self, settings: "_Reader") -> None:
        dips = self.spans["dip_deg"]
        for row in self.rows:
            dips[row] = dips[row] or settings.spans["dip_deg"][0]
            self.components[row] = self.components[row] or settings.components[0]
            if self.rakes[row] is None and self.styles[row] is None:
                self.styles[row] = settings.styles[0]
            if self.rakes[row] is None:
                self.rakes[row] = settings.rakes[0]

    def _slip(self, row: int, columns: Mapping[str, str | None]) -> Slip | None:
        sizes_m = {
            component or self.components[row] or UNSPECIFIED: span
            for name, component in columns.items()
            if (span := self.spans[name][row])
        }
        return Slip(sizes_m, self.spans["dip_deg"][row], self.rakes[row]) if sizes_m else None

    def _row(self, row: int, name: str) -> Evidence:
        offset, rake = self._slip(row, _OFFSETS), self.rakes[row]
        return Evidence(
            name,
            (offset,) if offset else (),
            self._slip(row, {"ad_m": None}),
            self._slip(row, {"md_m": None}),
            self.spans["length_km"][row],
            self.styles[row] or (None if rake is None else codes.style_from_rake(rake)),
        )

    def earthquakes(self) -> tuple[list[Evidence], list[str]]:
        """In the order of their first rows, with the warnings."""
        cells, named = self.cells, self.plan.column_of("name")
        names = [None] * len(self.rows) if named is None else cells.texts(named)
        found: dict[str, Evidence] = {}
        for row, (given, number) in enumerate(zip(names, cells.table.row_numbers, strict=True)):
            name = " ".join((given or (f"row {number}" if cells.file else "")).split())
            seen = self._row(row, name)
            if not (seen.offsets or seen.ad or seen.md or seen.length_km):
                cells.refuse(
                    [row], None, "has no offset, AD, MD or length. Give one, or remove it."
                )
            earlier = found.get(name, Evidence(name))
            shared = {}
            for key in ("ad", "md", "length_km", "style"):
                old, new = getattr(earlier, key), getattr(seen, key)
                shared[key] = old or new
                if old and new and getattr(old, "sizes_m", old) != getattr(new, "sizes_m", new):
                    why = (
                        f"has another {key} than an earlier row of {name}. Rows with one name are "
                        "one earthquake: make them agree, or name them apart."
                    )
                    cells.refuse([row], None, why)
            found[name] = Evidence(name, earlier.offsets + seen.offsets, **shared)
        cells.raise_problems()
        return list(found.values()), cells.warnings
