"""Commands on field measurements: list, derive, and profiles of slip."""

from typing import Annotated, Literal

import typer

from rupturedb import catalog, regressions
from rupturedb.catalog.common.errors import InputError
from rupturedb.cli.distributions import Component
from rupturedb.cli.options import (
    AllowStale,
    Db,
    DryRun,
    Format,
    Reason,
    Where,
    assignments,
    optional_catalog,
)
from rupturedb.cli.output import print_frame, print_json, say, say_changed, warn

app = typer.Typer()

Event = Annotated[str, typer.Argument(metavar="EVENT", help="An earthquake's key or name.")]
Source = Annotated[
    str | None,
    typer.Option(metavar="KEY", help="The source of the measurements, if there are several."),
]
EnvelopeKm = Annotated[
    float | None,
    typer.Option(metavar="KM", help="Also envelope the profile, bridging dips up to this wide."),
]

_SURVEY_COLUMNS = (
    "event source style magnitude measurements principal distributed unranked tossed traces"
)
_NOT_LISTED = (
    "id event name date year region style style_basis magnitude magnitude_type magnitude_basis "
    "dip_direction_deg dataset notes"
)


@app.command()
def measurements(
    event: Annotated[
        str | None, typer.Argument(metavar="[EVENT]", help="List this earthquake's measurements.")
    ] = None,
    where: Where = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """List field measurements of slip.

    Without EVENT or --where, count the measurements and traces of each earthquake.

    \b
    Example: rupturedb measurements 1970-calingiri --where "rank = 'principal'"
    """
    if not (event or where):
        frame, shown = catalog.list_surveys(catalog.open_catalog(db)), _SURVEY_COLUMNS.split()
    else:
        frame = catalog.read_measurements(catalog.open_catalog(db), event, where=where)
        filled = frame.drop(columns=_NOT_LISTED.split()).dropna(axis="columns", how="all")
        shown = [*([] if event and len(filled.columns) else ["event"]), *filled.columns]
        if output_format == "table":
            # Four figures would put every point of a rupture at one place.
            for name in ("longitude", "latitude"):
                frame[name] = frame[name].map("{:.5f}".format, na_action="ignore")
    if frame.empty:
        say("No measurements found. `rupturedb import FILE --source KEY` reads them from a file.")
    print_frame(frame, output_format, shown)


@app.command()
def derive(
    event: Event,
    source: Source = None,
    method: Annotated[
        Literal["moss2022", "biasi2013"],
        typer.Option(help="AD as the mean of each section, or as the profile's area over length."),
    ] = "moss2022",
    component: Component = None,
    where: Where = None,
    envelope_km: EnvelopeKm = None,
    split_km: Annotated[
        list[float] | None,
        typer.Option(metavar="KM", help="Start a new section at this position. May be repeated."),
    ] = None,
    section_km: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=KM", help="The length of a named section. May be repeated."),
    ] = None,
    reason: Reason = "derived from measurements",
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Make a record of AD and MD from measurements.

    The component is by default vertical for moss2022 and net for biasi2013; where there is none
    of that, net or the commonest. Deriving again updates the record.

    \b
    Example: rupturedb derive 1970-calingiri --source fdhi
    """
    import pandas as pd

    opened = catalog.open_catalog(db)
    record = catalog.derive_record(
        opened,
        event,
        source=source,
        method=method,
        component=component,
        where=where,
        envelope_km=envelope_km,
        split_km=split_km or (),
        section_km=_section_lengths(section_km),
        reason=reason,
        dry_run=dry_run,
    )
    if output_format == "json":
        print_json(vars(record))
    else:
        row = pd.DataFrame([vars(record)]).drop(columns=["warnings", "change_id"])
        shown = ["event", "component", "ad_m", "md_m"]
        if method == "moss2022":
            shown += ["n_principal", "n_vertical", "n_lateral", "n_fault_normal", "n_net"]
        else:
            shown += ["surface_length_km", *(["envelope_factor"] if envelope_km else [])]
        print_frame(row, output_format, shown)
    say(record.notes)
    warn(record.warnings)
    if dry_run:
        say(f"This was a dry run; the record would be {record.action}.")
    else:
        say(f"Record {record.id} {record.action}.")
    say_changed(record.change_id)


def _section_lengths(pairs: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(km) for name, km in assignments(pairs, "NAME=KM").items()}
    except InputError:
        raise
    except ValueError as error:
        raise InputError("--section-km takes a name and a number, as in north=12.5.") from error


@app.command()
def profile(
    event: Event,
    source: Source = None,
    component: Component = None,
    where: Where = None,
    envelope_km: EnvelopeKm = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Print an earthquake's slip along its rupture.

    \b
    Example: rupturedb profile 1970-calingiri --component vertical --envelope-km 1
    """
    found = regressions.slip_profile(
        catalog.open_catalog(db),
        event,
        source=source,
        component=component,
        where=where,
        envelope_km=envelope_km,
    )
    if output_format == "json":
        print_json(vars(found))
    else:
        print_frame(found.points, output_format)
    factor = f", envelope factor {found.envelope_factor:.3f}" if found.envelope_factor else ""
    say(
        f"{found.n} {found.component} measurements over {found.length_km:.4g} km: "
        f"AD {found.ad_m:.3g} m by trapezoids, MD {found.md_m:.3g} m{factor}."
    )
    warn(found.warnings)


@app.command()
def stack(
    where: Where = None,
    component: Component = None,
    reflect: Annotated[bool, typer.Option(help="Also stack each profile's mirror image.")] = True,
    curves: Annotated[
        bool, typer.Option("--curves", help="Print the stacked curves, not their misfits.")
    ] = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Average the slip profiles, and score model shapes.

    \b
    Example: rupturedb stack --where "style = 'strike-slip'"
    """
    from rupturedb.cli.fit_views import say_left_out

    stacked = regressions.stack_profiles(
        catalog.open_catalog(db), where=where, component=component, reflect=reflect
    )
    print_frame(stacked.curves if curves else stacked.misfits, output_format)
    say_left_out(stacked.left_out)


@app.command()
def subsections(
    lengths_km: Annotated[
        list[float],
        typer.Argument(metavar="KM...", help="The length of each subsection or fault, in order."),
    ],
    subsection_km: Annotated[
        float | None,
        typer.Option(metavar="KM", help="Cut each length into equal parts of at most this."),
    ] = None,
    relation: Annotated[
        str, typer.Option(metavar="NAME", help="A saved or published ad-l relation.")
    ] = "ad-l-all",
    shape: Annotated[
        Literal["sine-sqrt", "boxcar", "triangle"], typer.Option(help="Of slip along the rupture.")
    ] = "sine-sqrt",
    allow_stale: AllowStale = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Spread model slip over a rupture's subsections.

    AD comes from the total length, also where several faults rupture together.

    \b
    Example: rupturedb subsections 45 30 --subsection-km 7.5
    """
    from rupturedb.regressions.saved.load import find_fit_or_relation

    scaling = find_fit_or_relation(
        optional_catalog(db), relation, allow_stale=allow_stale, supplied=None
    )
    slip = regressions.subsection_slip(
        lengths_km, scaling, shape=shape, subsection_km=subsection_km
    )
    if output_format == "json":
        print_json(vars(slip))
    else:
        print_frame(slip.subsections, output_format)
    say(f"AD {slip.ad_m:.3g} m for {slip.length_km:g} km, from {slip.relation}.")
    warn(slip.warnings)
