"""What a hazard study rests on: faults, the logic tree, models, relations and the study file."""

from collections.abc import Mapping

import pandas as pd

from rupturedb.catalog.common.errors import count_of
from rupturedb.hazard.branches.values import DEFAULT_SHEAR_MODULUS_GPA
from rupturedb.hazard.results.result import FaultSummary, HazardResult
from rupturedb.hazard.results.tables import relation_rows
from rupturedb.hazard.study.faults import Fault
from rupturedb.regressions.relations.published import published_relations
from rupturedb.reports.blocks import (
    Block,
    Code,
    Facts,
    Fold,
    Heading,
    Paragraph,
    Table,
    significant,
)
from rupturedb.reports.figures.colours import published_label

_MOST_FAULTS_SPELLED_OUT = 4
_MOST_UNFOLDED = 20
_LONGEST_STUDY_SHOWN = 20_000
_PARAMETERS = {
    "length_km": "Length (km)",
    "width_km": "Width (km)",
    "depth_km": "Seismogenic depth (km)",
    "dip_deg": "Dip (°)",
    "slip_rate_mm_yr": "Slip rate (mm/yr)",
    "shear_modulus_gpa": "Shear modulus (GPa)",
    "magnitudes": "Magnitudes",
}


def input_blocks(result: HazardResult, titles: Mapping[str, str]) -> list[Block]:
    """Everything that a reviewer needs to repeat the calculation."""
    faults = [
        _fault_facts(fault, summary)
        for fault, summary in zip(result.study.faults, result.faults, strict=True)
    ]
    blocks: list[Block] = [Heading("Faults")]
    if len(faults) <= _MOST_FAULTS_SPELLED_OUT:
        blocks += map(Facts, faults)
    else:
        blocks.append(Table("faults", "The faults and their parameters.", pd.DataFrame(faults)))
    blocks += [*_sections(result), *_model_faults(result)]
    rates = result.table("magnitudes")
    blocks.append(Table("magnitudes", "Annual rates by magnitude", rates, folded=True))
    blocks += [*_tree(result, titles), Heading("Models and relations"), _models(result, titles)]
    choices = [(fault.name, *pair) for fault in result.faults for pair in fault.choices.items()]
    blocks.append(
        Table(
            "model-keys",
            "Every key of [model] that was used, defaults included",
            pd.DataFrame(choices, columns=["fault", "key", "value"]),
            {"fault": "Fault", "key": "Key", "value": "Value (weight)"},
            folded=True,
        )
    )
    if result.relations:
        blocks.append(_relations(result, titles))
    if text := result.study.text:
        cut = "\n# ... the rest is not shown" if len(text) > _LONGEST_STUDY_SHOWN else ""
        blocks += [Fold("Study file", printed=True), Code(text[:_LONGEST_STUDY_SHOWN] + cut)]
    return blocks


def _fault_facts(fault: Fault, summary: FaultSummary) -> dict[str, str]:
    facts = {"Fault": fault.name, "Style": fault.style}
    for key, heading in _PARAMETERS.items():
        # A source model's magnitudes are too many to spell out, and have their own table.
        if (choice := getattr(fault, key)) and not (fault.source_model and key == "magnitudes"):
            facts[heading] = str(choice)
    if fault.rake_deg is not None:
        facts["Rake (°)"] = f"{fault.rake_deg:g}"
    if listed := fault.ruptures:
        facts["Ruptures"] = (
            f"{len(listed.magnitudes):,} with their rates, from {listed.network.origin}, on "
            f"{count_of(len(listed.finder.among), 'section')} of "
            f"{count_of(len(fault.traces), 'fault')}"
        )
    if fault.trace is None and (error_m := fault.mapping_errors_m[0]):
        facts["Mapping error (m)"] = f"{error_m:g}"
    if fault.slip_rate_mm_yr and not fault.shear_modulus_gpa:
        facts[_PARAMETERS["shear_modulus_gpa"]] = f"{DEFAULT_SHEAR_MODULUS_GPA:g}, the default"
    if trace := fault.trace:
        facts["Length (km)"] = significant(trace.length_km, 4)
        dips = "" if trace.dip_azimuth_deg is None else f"; dips towards {trace.dip_azimuth_deg:g}°"
        facts["Trace"] = f"From {trace.origin}{dips}; mapping error {trace.mapping_error_m:g} m"
        if trace.taken:
            facts["From the trace's attributes"] = "; ".join(trace.taken.values())
    if not fault.floating:
        facts["Ruptures"] = "Each spans the whole fault"
    return facts | {
        "Largest magnitude": ", ".join(f"{value:.2f}" for value in summary.maximum_magnitudes),
        "Earthquakes a year": significant(float(summary.annual_rates.sum())),
        "Moment rate (N m/yr)": significant(summary.moment_rate_nm_yr),
    }


def _sections(result: HazardResult) -> list[Block]:
    rows = [
        {
            "fault": fault.name,
            "section": section.trace.name,
            "from_km": section.start_km,
            "to_km": section.end_km,
            "slip_rate_mm_yr": section.slip_rate_mm_yr,
            "dip_deg": section.dip_deg,
            "rake_deg": section.rake_deg,
            "width_km": section.width_km,
            "moment_share": section.moment_share,
        }
        for fault in result.study.faults
        for section in (fault.trace.sections if fault.trace else ())
    ]
    if not rows:
        return []
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    columns = {"fault": "Fault", "section": "Section", "from_km": "From (km)", "to_km": "To (km)"}
    columns |= _PARAMETERS | {"rake_deg": "Rake (°)", "moment_share": "Share of moment"}
    caption = (
        "The sections of joined faults. A whole fault's values, above, are those that give it the "
        "same moment rate; ruptures come most often where the sections gather most."
    )
    shown = {key: heading for key, heading in columns.items() if key in frame}
    return [Table("sections", caption, frame, shown, {"from_km": ".1f", "to_km": ".1f"})]


def _model_faults(result: HazardResult) -> list[Block]:
    """The faults of source models, each with the earthquakes that break any part of it."""
    rows = [
        (name, fault.style, *numbers)
        for fault in result.study.faults
        if fault.ruptures
        for name, *numbers in fault.ruptures.by_fault()
    ]
    if not rows:
        return []
    columns = {
        "fault": "Fault",
        "style": "Style",
        "ruptures": "Ruptures",
        "annual_rate": "Earthquakes a year",
        "largest_magnitude": "Largest magnitude",
    }
    caption = "The faults of the source model. A rupture that spans several is counted on each."
    frame, formats = (
        pd.DataFrame(rows, columns=list(columns)),
        {"ruptures": ",", "largest_magnitude": ".2f"},
    )
    return [
        Table("model-faults", caption, frame, columns, formats, folded=len(rows) > _MOST_UNFOLDED)
    ]


def _tree(result: HazardResult, titles: Mapping[str, str]) -> list[Block]:
    tree = result.tree
    if not tree.nodes:
        return []
    rows = [
        (node.key, value, weight)
        for node in tree.nodes
        for value, weight in (
            [(f"{len(node.values)} samples, each", node.weights[0])]
            if node.is_sample
            else zip(node.labels, node.weights, strict=True)
        )
    ]
    size = f"{tree.size:,}" if tree.size < 10**12 else "over a trillion"
    how = (
        f"{len(tree):,} were sampled with seed {tree.seed}"
        if tree.sampled
        else "all were calculated"
    )
    return [
        Heading("Logic tree"),
        Paragraph(f"The tree has {size} branches, and {how}."),
        Table(
            "logic-tree",
            "The alternatives of each key.",
            pd.DataFrame(rows, columns=["key", "value", "weight"]),
            {"key": "Key", "value": "Alternative", "weight": "Weight"},
            titles={"value": titles},
        ),
    ]


def _span(ends: tuple[float, float] | None) -> str | None:
    return ends and " to ".join(f"{float(f'{end:.3g}'):,g}" for end in ends)


def _models(result: HazardResult, titles: Mapping[str, str]) -> Table:
    rows = [
        {
            "role": model.role.replace("_", " "),
            "name": model.name,
            "styles": ", ".join(model.styles) or "all",
            "component": model.component,
            "magnitudes": _span(model.magnitude_range),
            "source": f"{model.citation.rstrip('.')}. {model.notes}".strip(),
        }
        for model in result.models
    ]
    named = {model.name: model.citation.partition(")")[0] + ")" for model in result.models}
    columns = {key: key.capitalize() for key in rows[0]}
    frame, shown = pd.DataFrame(rows), {"name": {**named, **titles}}
    return Table("models", "The models used.", frame, columns, titles=shown)


def _relations(result: HazardResult, titles: Mapping[str, str]) -> Table:
    frame = pd.DataFrame(relation_rows(result))
    frame["range"] = [
        (span := _span(used.relation.valid_range)) and f"{span} {used.relation.predictor.unit}"
        for used in result.relations
    ]
    same = frame.groupby(["name", "sigma", "basis"], dropna=False, sort=False)
    frame = same.first().assign(role=same["role"].agg(", ".join)).reset_index()
    columns = {
        "name": "Relation",
        "role": "Use",
        "equation": "Median",
        "sigma": "Sigma (log10)",
        "basis": "Basis",
        "n": "Records",
        "range": "Data range",
        "provenance": "Provenance",
    }
    caption = "The scaling relations used, and where each came from."
    named = {name: published_label(name) for name in published_relations()}
    for name in frame["name"]:
        saved, _, part = name.partition(":")
        if saved in titles:
            named[name] = f"{titles[saved]}, {part}" if part else titles[saved]
    return Table("hazard-relations", caption, frame, columns, {"n": ",.0f"}, titles={"name": named})
