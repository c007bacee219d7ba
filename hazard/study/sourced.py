"""A `[[faults]]` table that names a source model, as the faults that the model holds."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rupturedb.catalog.common.errors import InputError, checked_word
from rupturedb.catalog.common.fields import STYLES
from rupturedb.hazard.integral.ruptures import RuptureSet
from rupturedb.hazard.models.magnitudes import BINS_PER_UNIT, MAGNITUDE_LIMITS
from rupturedb.hazard.sources.model import SourceModel
from rupturedb.hazard.study.faults import FromModel, with_style
from rupturedb.hazard.study.named_files import SOLUTION_FOLDERS, study_path

_KEYS = ("source_model", "name", "mapping_error", "model", "model_by_style")


def sourced_faults(raw: dict[str, Any], folder: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """A source model gives a fault for each floating source, and one for each style of rupture.

    It is an OpenSHA fault-system solution, zipped or as a folder, without its gridded seismicity;
    or OpenQuake NRML. A `multiFaultSource` lists ruptures, each taken at the Poisson rate that
    gives its chance of any earthquake; its sections come from the `...sections.xml` beside it, and
    ruptures kept in HDF5 cannot be read. A `characteristicFaultSource` ruptures whole. On a
    `simpleFaultSource` ruptures float, in bins of 0.1 in magnitude, sized by its own aspect ratio
    and relation (WC1994, Leonard2014 or Thingbaijam; else `magnitude_area`, with a warning). Other
    sources are left out with a warning, and sources that exclude each other are refused.

    Keys:
        source_model: the file or folder, or a list of NRML files.
        name, mapping_error, model: as for any fault. No other key of a fault goes beside it.
        model_by_style: keys of `[model]` for each style, as `model_by_style.reverse = { ... }`.
            Those of `reverse` or `normal` also serve its oblique style.
    """
    for key in raw:
        if key not in _KEYS:
            raise InputError(
                f"the file gives the faults and their earthquakes, so {key} would be ignored. "
                f"Beside it go only {', '.join(_KEYS[1:])}."
            )
    names = raw["source_model"] if isinstance(raw["source_model"], list) else [raw["source_model"]]
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError("give the name of a file or a folder, in quotes.")
    paths = [study_path(folder, name) for name in names]
    found, origin = _read(paths), paths[0].name
    faults: list[dict[str, Any]] = []
    for style, ruptures in found.ruptures.items():
        name = raw.get("name", paths[0].stem)
        faults.append(
            {
                "name": f"{name} ({style})" if len(found.ruptures) > 1 else name,
                "style": style,
                "magnitudes": _in_bins(ruptures),
                "source_model": FromModel(origin, ruptures),
            }
        )
    times, seen = Counter(fault["name"] for fault in found.faults), Counter[object]()
    for keys in found.faults:
        fault: dict[str, Any] = with_style(dict(keys))
        seen[fault["name"]] += 1
        if times[fault["name"]] > 1:
            fault["name"] += f" ({seen[fault['name']]})"
        if "name" in raw:
            fault["name"] = f"{raw['name']}: {fault['name']}"
        top_km = fault.pop("top_km")
        faults.append(fault | {"source_model": FromModel(origin, top_km=top_km)})
    shared, by_style = _table(raw, "model"), _table(raw, "model_by_style")
    own = {checked_word(key, "style", STYLES): _table(by_style, key) for key in by_style}
    for fault in faults:
        style = fault["style"]
        of_style = own.get(style, own.get(style.removesuffix("-oblique"), {}))
        fault["model"] = fault.get("model", {}) | shared | of_style
        if "mapping_error" in raw:
            fault["mapping_error"] = raw["mapping_error"]
    return faults, found.warnings


def _read(paths: list[Path]) -> SourceModel:
    if all(path.suffix.lower() in (".xml", ".nrml") for path in paths):
        from rupturedb.hazard.sources.nrml import read_nrml

        return read_nrml(paths)
    for folder in paths[0].parents[:2]:
        part = paths[0].relative_to(folder).parts[0]
        if part in SOLUTION_FOLDERS and all((folder / name).is_dir() for name in SOLUTION_FOLDERS):
            raise InputError(
                f"{paths[0]} is only a part of an OpenSHA solution. Name the folder that holds "
                f"{' and '.join(SOLUTION_FOLDERS)}, which is {folder}."
            )
    if len(paths) == 1 and (paths[0].is_dir() or paths[0].suffix.lower() in (".zip", "")):
        from rupturedb.hazard.sources.opensha import read_solution

        return read_solution(paths[0])
    raise InputError(
        f"{', '.join(map(str, paths))} is not a source model. Give one OpenSHA solution, as a zip "
        "or a folder, or NRML files that end in .xml. A file of traces goes in trace."
    )


def _table(keys: dict[str, Any], key: str) -> dict[str, Any]:
    table = keys.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} must be a table of keys.")
    return table


def _in_bins(ruptures: RuptureSet) -> dict[str, object]:
    """For the table of magnitudes. The integral takes the ruptures themselves."""
    bins, which = np.unique(np.floor(ruptures.magnitudes * BINS_PER_UNIT), return_inverse=True)
    middles = np.minimum((bins + 0.5) / BINS_PER_UNIT, MAGNITUDE_LIMITS[1]).round(6)
    rates = np.bincount(which, ruptures.annual_rates)
    return {"model": "listed", "values": middles.tolist(), "annual_rates": rates.tolist()}
