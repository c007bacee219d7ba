"""Import files of any kind as one change."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from rupturedb.catalog.common.errors import InputError, count_of, unknown_name
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.events.decisions import Decisions
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.catalog.importing.formats import FORMATS
from rupturedb.catalog.importing.formats.format import Format, OpenedFile
from rupturedb.catalog.importing.formats.layers import is_layer, open_layer, without_shapefile_parts
from rupturedb.catalog.importing.headings import interpret
from rupturedb.catalog.importing.mapping import IGNORE, mapped_columns, mapped_targets
from rupturedb.catalog.importing.own_columns import OwnFields, refuse_keeping_nothing
from rupturedb.catalog.importing.records.revision import COMMAND
from rupturedb.catalog.importing.records.rows import FileRow, read_rows
from rupturedb.catalog.importing.records.store import load_records
from rupturedb.catalog.importing.request import ImportRequest, Loaded, Outcome, no_progress
from rupturedb.catalog.importing.understood import (
    FileReading,
    ImportRefused,
    column_tables,
    file_table,
    problem_table,
    write_rejects,
)
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.reading.options import (
    AUTOMATIC,
    DateOrder,
    DecimalMark,
    ReadOptions,
    describe,
)
from rupturedb.catalog.reading.signatures import first_bytes
from rupturedb.catalog.reading.table import Progress, TableFile, open_table
from rupturedb.catalog.store.changes import ChangeWriter, changing, source_warnings, user_source
from rupturedb.catalog.store.database import Catalog

# Records first, so that measurements find the earthquakes that those bring.
_KINDS = ("records", "measurements", "traces")
_ACTIONS = ("added", "updated", "unchanged", "skipped", "missing", "removed")


@dataclass(frozen=True)
class ImportResult:
    """What an import did. `change_id` is None after a dry run, or if nothing differed."""

    source: str
    change_id: int | None
    summary: str
    # By kind of row, then by action: counts["records"]["added"].
    counts: dict[str, dict[str, int]] = field(repr=False)
    # file, row, name, date, action, event, match, candidates, detail, command
    rows: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    # file, column, field (empty if it is not used), unit, example, stored, note
    columns: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    # Each fault of the rows that `skip_bad_rows` left out: file, row, column, value, problem
    rejected: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    # For each row of `columns`: file, key (its name in `mapping` and `keep`), some cells as
    # `written` and as `stored`, and the `span` of its stored numbers
    samples: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    # file, kind, format, rows
    files: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    @property
    def doubtful(self) -> pd.DataFrame:
        """The rows that became events of their own although they may be known ones."""
        return self.rows[self.rows["match"] == "doubtful"]

    @property
    def earthquakes(self) -> dict[str, int]:
        """How many are `linked`, `new` and `doubtful`. One that any of its rows made is new."""
        events, matches = (self.rows[name].tolist() for name in ("event", "match"))
        made: dict[str, str] = {}
        linked = set()
        for event, match in zip(events, matches, strict=True):
            if match == "linked":
                linked.add(event)
            elif match:
                made.setdefault(event, match)
        counts = {match: list(made.values()).count(match) for match in ("new", "doubtful")}
        return {"linked": len(linked.difference(made)), **counts}

    def _repr_html_(self) -> str:
        return notebook_html(self.summary, *self.warnings, self.columns, self.rows)


def import_files(
    catalog: Catalog,
    paths: str | Path | Iterable[str | Path],
    *,
    source: str,
    mapping: Mapping[str, str] | None = None,
    settings: Mapping[str, object] | None = None,
    kind: str | None = None,
    event: str | None = None,
    citation: str | None = None,
    reason: str | None = None,
    remove_missing: bool = False,
    dry_run: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    century: int | None = None,
    progress: Progress | None = None,
    year: int | None = None,
    skip_bad_rows: bool = False,
    rejects: str | Path | None = None,
    layer: str | None = None,
    keep: str | Iterable[str] = (),
    matches: Mapping[str, str] | None = None,
) -> ImportResult:
    """Import records, measurements or traces under `source`, all or nothing.

    The same files again change nothing; revised ones update the source's rows. A file with
    questions or bad rows raises `ImportRefused`, which has them as data.

    Args:
        catalog: the catalog to change.
        paths: tables (text, xlsx, xls, ods); ComCat, ISC-GEM, FDSN text, QuakeML, ndk or SRCMOD
            files; or lines and points in a shapefile, GeoPackage, KML, KMZ or GeoJSON.
        source: a name for these data. Use it again to revise them.
        mapping: the field of a column, by its heading, as {"Slip": "ad_cm"}; or "ignore".
        settings: values for the rows that have none, as {"component": "vertical"}.
        kind: "records", "measurements" or "traces", if the columns do not show it.
        event: the key of the earthquake, for a file that names none.
        citation: where the data are published.
        reason: for the log; by default the files' names.
        remove_missing: also remove what the source has and the files do not.
        dry_run: report everything, and leave the catalog as it is.
        sheet: the name or number of a workbook's sheet.
        encoding, separator: of a text file, if they are not detected.
        decimal: "point" or "comma", for a number such as 12,000.
        date_order: "dmy", "mdy" or "ymd", for a date such as 03/04/1999.
        century: what is added to a two-digit year, as 1900.
        progress: called with the work done and the whole.
        year: of publication; by default the citation's, else this one.
        skip_bad_rows: import the sound rows, and list the others in `rejected`.
        rejects: a CSV file for those rows and their reasons, ready to mend and import. A dry run
            writes it too.
        layer: of a GeoPackage or a zip that has several; or a folder of a KML file.
        keep: the headings of columns that become fields of your own; "all" for every column that
            would not be used. A field that is declared already needs none.
        matches: answers to the doubts that a dry run lists: by a doubtful `event`, the one of its
            `candidates` that it is, or "new".

    >>> from pathlib import Path
    >>> from rupturedb.catalog import create_catalog
    >>> _ = Path("new.csv").write_text("Name,Date,Mw,AD (cm)\\nSimulated,2021-03-04,7.1,190")
    >>> result = import_files(create_catalog(empty=True), "new.csv", source="mine")
    >>> result.summary
    'source mine: 1 record added'
    >>> result.columns.iloc[-1][["column", "field", "example", "stored"]].tolist()
    ['AD (cm)', 'ad_m', '190', '1.9 m']
    """
    names = [paths] if isinstance(paths, str | Path) else list(paths)
    if not names:
        raise InputError("Name at least one file to import.")
    if kind is not None and kind not in _KINDS:
        raise unknown_name("kind of file", kind, _KINDS)
    if rejects and not skip_bad_rows:
        raise InputError("--rejects holds the rows that are skipped. Add --skip-bad-rows.")
    if rejects and Path(rejects).suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise InputError(f"--rejects writes text, not {Path(rejects).name}. End its name in .csv.")
    options = ReadOptions(sheet, encoding, separator, decimal, date_order, century, layer)
    texts = {name: str(value) for name, value in (settings or {}).items()}
    request = ImportRequest(
        source.strip(),
        mapping or {},
        texts,
        event,
        remove_missing,
        progress or no_progress,
        kind,
        skip_bad_rows,
        Decisions(matches),
    )
    formats = [each for each in FORMATS if kind in (None, each.kind)]
    with collector_paused(), _refusing_with(request.readings):
        files = _open_files(names, options, formats, request.mapping)
        kept = [keep] if isinstance(keep, str) else list(keep)
        refuse_keeping_nothing(kept, [f.table.headers for f in files if f.format.kind == "records"])
        listed = [given_name(name) for name in names[:5]] + (["..."] if names[5:] else [])
        with changing(catalog, COMMAND, reason or ", ".join(listed), dry_run=dry_run) as change:
            source_id = user_source(change, source, citation, year=year)
            request = replace(request, own=OwnFields(change, kept))
            loaded = {
                name: _loader(name)(change, source_id, own, request)
                for name in _KINDS
                if (own := [file for file in files if file.format.kind == name])
            }
            _forget_empty_source(change)
            warnings = [text for each in loaded.values() for text in each.warnings]
            warnings += _settle_rejected(request, rejects) + request.decisions.warnings()
            outcomes = [outcome for each in loaded.values() for outcome in each.outcomes]
            # With no citation and only new earthquakes, the year bears on nothing.
            if citation or any(outcome.match not in ("new", "doubtful") for outcome in outcomes):
                warnings += source_warnings(change)
            summary = f"source {request.source}: {_summary(loaded, request.readings)}"
            summary += request.decisions.note()
            change.summary = summary
            change_id = change.id if change.counts and not dry_run else None
        columns, samples = column_tables(request.readings)
        return ImportResult(
            request.source,
            change_id,
            summary,
            {name: {a: each.counts.get(a, 0) for a in _ACTIONS} for name, each in loaded.items()},
            pd.DataFrame(outcomes, columns=Outcome._fields).astype({"row": "Int64"}),
            tuple(dict.fromkeys(warnings)),
            columns,
            problem_table(request.readings, rejected=True),
            samples,
            file_table(request.readings),
        )


def _forget_empty_source(change: ChangeWriter) -> None:
    """A new source that got no row is no change, so it is rolled back with its fields."""
    made = {("source", "added"), ("user_field", "added")}
    if ("source", "added") in change.counts and made.issuperset(change.counts):
        change.counts.clear()
        change.undated_sources.clear()


def _loader(
    kind: str,
) -> Callable[[ChangeWriter, int, Sequence[OpenedFile], ImportRequest], Loaded]:
    if kind == "records":
        return load_records
    # They bring in SQLModel, which records do without.
    from rupturedb.catalog.importing.points.measurements import load_measurements
    from rupturedb.catalog.importing.points.traces import load_traces

    return load_measurements if kind == "measurements" else load_traces


def read_record_files(
    paths: Sequence[str | Path],
    options: ReadOptions = AUTOMATIC,
    mapping: Mapping[str, str] | None = None,
    *,
    skip_bad_rows: bool = False,
) -> tuple[list[FileRow], list[str]]:
    """The checked rows of files of records, and warnings, with no catalog involved."""
    request = ImportRequest("", mapping or {}, kind="records", skip_bad_rows=skip_bad_rows)
    formats = [each for each in FORMATS if each.kind == "records"]
    with collector_paused(), _refusing_with(request.readings):
        rows, warnings = read_rows(
            _open_files(paths, options, formats, request.mapping), request, {}
        )
        return rows, warnings + _settle_rejected(request, None)


@contextmanager
def _refusing_with(readings: Sequence[FileReading]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ImportRefused(error, readings) from error


def _settle_rejected(request: ImportRequest, rejects: str | Path | None) -> list[str]:
    """Write the skipped rows, and say what is wrong with each."""
    readings = request.readings
    if request.remove_missing and any(each.rejected or each.is_rejects for each in readings):
        raise InputError(
            "--remove-missing needs the whole source, and rows were skipped or are rejects. "
            "Mend them in the file itself, or leave --remove-missing out."
        )
    lines = [
        f"Skipped {line}"
        for each in readings
        for line in describe(each.cells.file, each.cells.table.headers, each.rejected)
    ]
    if rejects and lines:
        written = " ".join(map(str, write_rejects(readings, Path(rejects).expanduser())))
        lines.append(
            f"The skipped rows are in {written}. Mend them there, and import that with the same "
            "--source and options."
        )
    return lines


def _open_files(
    names: Sequence[str | Path],
    options: ReadOptions,
    formats: Sequence[Format],
    mapping: Mapping[str, str],
) -> list[OpenedFile]:
    # A file that is named twice, as by two wildcards, is read once.
    paths = {Path(name).expanduser().resolve(): Path(name).expanduser() for name in names}
    wanted = without_shapefile_parts(list(paths.values()))
    files = [_open_file(path, options, formats, mapping) for path in wanted]
    for column in mapping:
        if not any(mapped_columns(file.table.headers, column) for file in files):
            known = {heading for file in files for heading in file.table.headers if heading}
            raise InputError(f"--map: {unknown_name('column', column, known)}")
    return files


def _open_file(
    path: Path, options: ReadOptions, formats: Sequence[Format], mapping: Mapping[str, str]
) -> OpenedFile:
    start = first_bytes(limits.checked_file(path, limits.MAX_TABLE_BYTES))
    # UTF-16 has a zero beside each letter.
    start = start.replace(b"\0", b"")
    for each in formats:
        starts_so = each.starts and re.match(each.starts, start)
        if each.open and (starts_so or path.suffix.lower() in each.suffixes):
            return OpenedFile(each.open(path, options), each)
    if is_layer(path, start):
        kinds = {each.kind for each in formats}
        layer, kind = open_layer(path, options, kinds.pop() if len(kinds) == 1 else None)
        return _of_kind(layer, kind, formats)
    if path.suffix.lower() == ".json":
        raise InputError(
            f"{path} is JSON, which `import` does not read. If it is a full export, merge it with "
            f"`rupturedb pull {path}`, or make a catalog of it with `rupturedb restore`."
        )

    def knows(heading: str) -> bool:
        return heading in mapping or any(interpret(heading, each.vocabulary) for each in formats)

    table = open_table(path, options, knows=knows)
    headers = _headers_as_mapped(table.headers, mapping)
    # A --map can make a table one of another kind, but only its own headings tell its format.
    kind = next((each for each in formats if each.claims(headers)), formats[-1]).kind
    return _of_kind(table, kind, formats)


def _of_kind(table: TableFile, kind: str, formats: Sequence[Format]) -> OpenedFile:
    *known, plain = (each for each in formats if each.kind == kind)
    return OpenedFile(table, next((each for each in known if each.claims(table.headers)), plain))


def _headers_as_mapped(headers: Sequence[str], mapping: Mapping[str, str]) -> list[str]:
    targets = mapped_targets(headers, mapping)
    mapped = (targets.get(index, heading) for index, heading in enumerate(headers))
    return ["" if heading == IGNORE else heading for heading in mapped]


def _summary(loaded: Mapping[str, Loaded], readings: Sequence[FileReading]) -> str:
    parts = [
        f"{count:,} {kind[:-1] if count == 1 else kind} {action}"
        for kind, each in loaded.items()
        for action in _ACTIONS
        if (count := each.counts.get(action))
    ]
    if bad := sum(len({problem.row_number for problem in each.rejected}) for each in readings):
        parts.append(f"{count_of(bad, 'bad row')} skipped")
    return ", ".join(parts) or "no rows"
