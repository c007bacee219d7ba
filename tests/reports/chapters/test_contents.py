"""What a report opens with, and the chapters on the catalog and its literature."""

import pandas as pd
import pytest

from rupturedb.catalog import InputError, add_record, check_catalog, edit_source, read_events
from rupturedb.hazard import load_study
from rupturedb.regressions import load_fit
from rupturedb.reports import plot_fit
from rupturedb.reports.blocks import Plot, References
from rupturedb.reports.chapters.bibliography import bibliography_section
from rupturedb.reports.chapters.catalog import SHIPPED_FINDINGS
from rupturedb.reports.chapters.contents import build_contents, chapter_names
from rupturedb.reports.figures.colours import published_colour
from rupturedb.reports.figures.overview import EVENT_COLUMNS, earthquake_map
from rupturedb.reports.figures.style import event_positions


def contents(catalog, chapters, is_example=True):
    return build_contents(catalog, load_study(), is_example=is_example, chapters=chapters)


@pytest.mark.parametrize(
    ("wanted", "since", "message"),
    [
        ("relation", None, "no chapter 'relation'.*hazard, catalog, relations"),
        (" , ", None, "No chapter is named"),
        (["changes"], None, "--since TAG"),
        ("hazard", "v1", "Add that to --chapters"),
    ],
)
def test_chapters_that_cannot_be_written_are_refused(wanted, since, message):
    with pytest.raises(InputError, match=message):
        chapter_names(wanted, since)


def test_a_study_opens_with_its_curves_and_design_values(catalog):
    built = contents(catalog, "Catalog, hazard", is_example=False)
    hazard, rest = built.sections
    assert built.title == load_study().title
    assert [block.name for block in hazard.findings[:2]] == ["hazard-curves", "design-summary"]
    assert "hazard-curves" not in [b.name for b in hazard.blocks if isinstance(b, Plot)]
    assert not rest.findings


def test_only_findings_that_did_not_ship_need_attention(catalog):
    assert set(check_catalog(catalog).query("status == 'open'")["id"]) == SHIPPED_FINDINGS
    assert contents(catalog, "catalog").attention == ()
    simulated = {"name": "Simulated", "date": "2100-01-02", "ad_m": "3", "md_m": "1"}
    add_record(catalog, simulated, reason="AD above MD")
    (warning,) = contents(catalog, "catalog").attention
    assert warning.startswith("1 finding of the data checks")


def test_the_map_has_every_earthquake_in_its_place(catalog):
    events = read_events(catalog, columns=EVENT_COLUMNS)
    places = {event: (x, y) for x, y, event in event_positions(earthquake_map(events))}
    assert len(places) == len(events)
    izmit, kobe, landers = (places[key] for key in ("1999-izmit", "1995-kobe", "1992-landers"))
    assert 0 < izmit[0] < kobe[0] < landers[0] < 1
    assert places["2016-kaikoura"][1] > kobe[1]


def test_the_map_of_a_region_closes_in_on_it_across_the_antimeridian():
    rows = [("a", 2100, "normal", 7.0, 178.0, -38.0, ""), ("b", 2100, None, 7.0, -178.0, -30.0, "")]
    figure = earthquake_map(pd.DataFrame(rows, columns=EVENT_COLUMNS))
    west, east = figure.axes[0].get_xlim()
    x = {event: x for x, _, event in event_positions(figure)}
    assert east - west < 60
    assert 0.4 < x["a"] < x["b"] < 0.6


def test_a_publication_keeps_its_colour_whatever_else_is_drawn(catalog):
    colours = {
        line.get_color()
        for name, symbols in (("md-m-all", None), ("m-a-all", "style"), ("ad-l-all", None))
        for line in plot_fit(load_fit(catalog, name), symbols=symbols).axes[0].lines
        if line.get_label().startswith("Wells and Coppersmith")
    }
    assert colours == {published_colour("wells1994-m-a-all")}


def test_the_bibliography_has_each_work_once(catalog):
    edit_source(catalog, "mine", {"citation": "Author, A. (2100), Simulated", "doi": "10.1000/x"})
    wells = "Wells and Coppersmith (1994), Bull. Seismol. Soc. Am. 84, 974-1002"
    cited = [f"{wells}, Table 2A", f"{wells}, Table 2B", "Wyss (1979), Geology 7, equation 5"]
    blocks = bibliography_section(catalog, cited).blocks
    data, others = (block.items for block in blocks if isinstance(block, References))
    assert data[0] == ("Author, A. (2100), Simulated, doi:10.1000/x", "mine")
    assert [keys for _, keys in data][-1] == "wyss1979-1, wyss1979-2"
    assert (len(data), others) == (5, [(wells, "")])
