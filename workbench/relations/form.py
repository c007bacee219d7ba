"""The choices that make a fit: relation, method, groups, filters and further options."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial

from nicegui import ui

from rupturedb import catalog
from rupturedb.catalog import Catalog, InputError
from rupturedb.catalog.common.errors import number_or_fraction
from rupturedb.catalog.common.labels import column_label
from rupturedb.regressions.estimators.registry import ESTIMATORS
from rupturedb.regressions.relations.relation import FORMS, RELATION_KINDS
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.reports.figures.titles import relation_title
from rupturedb.workbench.shell.widgets import Problem, box, styled, text

Field = ui.input | ui.select | ui.checkbox

_FACETS = ("style", "setting", "region", "completeness", "source")
_CLASSES = (*_FACETS, "component", "magnitude_type", "surface_rupture")
_QUANTITIES = (
    *("year", "surface_length_km", "rupture_length_km", "width_km", "area_km2"),
    *("ad_m", "md_m", "depth_km", "dip_deg", "rake_deg", "vs30_m_s"),
)
_PER_EVENT = {"one": "One whole record", "best": "The best of each value", "all": "All its records"}
_NUMBERS = {
    "slope": "Fix the slope",
    "intercept": "Fix the intercept",
    "upper_slope": "Fix the upper slope",
    "hinge": "Fix the hinge",
    "inlier_fraction": "Share of records fitted",
    "error_ratio": "Ratio of errors, y to x",
    "x_sigma": "Default error of x",
    "y_sigma": "Default error of y",
    "sigma_floor": "Least σ for hazard",
    "bootstrap": "Bootstrap resamples",
    "seed": "Seed",
}
_SWITCHES = {"any_magnitude": "Take every magnitude scale", "envelope": "AD × envelope factor"}
_DEFAULTS = {
    "relation": "m-a",
    "method": "ols",
    "per_event": "one",
    "form": "linear",
    "length": "surface",
}
# The lists whose entries come from the catalog.
_OPEN_LISTS = (*_FACETS, "by", "terms", "weights", "quantity")


def read_lists(opened: Catalog) -> dict[str, list[str]]:
    """What the catalog offers for each of the open lists."""
    choices: dict[str, list[str]] = {name: [] for name in _FACETS}
    facets = catalog.browse_catalog(opened, "records", ["id"], choices=choices).facets
    lists = {name: sorted(filter(None, counts)) for name, counts in facets.items()}
    own = catalog.read_fields(opened)
    numbers = own["name"][own["type"] == "number"].tolist()
    classes = [*_CLASSES, *own["name"][own["type"] != "number"]]
    quantities = [*_QUANTITIES, *numbers]
    terms = [*classes, "magnitude", *quantities, *(f"log({name})" for name in quantities[1:])]
    return lists | {"by": classes, "terms": terms, "weights": numbers, "quantity": quantities}


class FitForm:
    """Calls `changed` after each choice. An error appears under the choice that was made last."""

    def __init__(self, changed: Callable[[], Awaitable[None]]) -> None:
        self._changed = changed
        self._fields: dict[str, Field] = {}
        self._problems: dict[str, Problem] = {}
        self._typed: dict[str, object] = {}
        self._last, self._filling = "relation", False
        kinds = {k: relation_title(Recipe(k)).replace("surface ", "") for k in RELATION_KINDS}
        methods = {name: f"{name}: {method.title}" for name, method in ESTIMATORS.items()}
        self._select("relation", "Relation", kinds)
        self._select("method", "Method", methods)
        self._select("by", "A line for each", [], clearable=True)
        self._select("per_event", "Of each earthquake", _PER_EVENT)
        self._select(
            "component", "Component", ["vertical", "lateral", "net", "any"], clearable=True
        )
        self._select("length", "Length", {"surface": "At the surface", "rupture": "At depth"})
        text("Filters", "h3")
        for name in _FACETS:
            self._select(name, column_label(name), [], multiple=True, clearable=True)
        self._range("magnitude", "Magnitude from")
        self._select("quantity", "Limit another quantity", [], clearable=True)
        self._limits = self._range("quantity", "From")
        self._add("sql", ui.textarea("SQL condition", placeholder="area_km2 > 500"))
        self._fields["sql"].props("autogrow spellcheck=false")
        with box("", "details") as self._further:
            text("Further options", "summary")
            with box("stack"):
                self._further_options()
        self._idle = text("", classes="caption")

    def _further_options(self) -> None:
        self._select("form", "Form", list(FORMS))
        self._select("terms", "Further predictors", [], multiple=True, clearable=True)
        self._select("weights", "Weights", [], clearable=True)
        self._select("errors", "Standard errors", {"hc3": "hc3: unequal scatter"}, clearable=True)
        for name, label in _NUMBERS.items():
            self._add(name, ui.input(label))
        for name, label in _SWITCHES.items():
            self._add(name, ui.checkbox(label).props("dense"))

    def _select(
        self,
        name: str,
        label: str,
        options: list[str] | dict[str, str],
        *,
        multiple: bool = False,
        clearable: bool = False,
    ) -> None:
        field = ui.select(
            options, label=label, value=_DEFAULTS.get(name), multiple=multiple, clearable=clearable
        )
        self._add(name, field)

    def _range(self, name: str, label: str) -> ui.element:
        with box("pair") as pair:
            low, high = ui.input(label), ui.input("to")
        problem = Problem()
        self._add(f"{name}_from", low, problem)
        self._add(f"{name}_to", high, problem)
        return pair

    def _add(self, name: str, field: Field, problem: Problem | None = None) -> None:
        self._fields[name], self._problems[name] = field, problem or Problem()
        if not isinstance(field, ui.checkbox):
            styled(field)
        chosen = partial(self._chosen, name)
        if isinstance(field, ui.input):
            # Not at each key: half a number is another number.
            field.on("keydown.enter.exact.prevent", chosen).on("blur", chosen)
        else:
            # Asked at once, since the answer of a coroutine would come after `fill` has ended.
            field.on_value_change(lambda: None if self._filling else chosen())

    async def _chosen(self, name: str) -> None:
        if self._typed.get(name) != (self._fields[name].value or None):
            self._last = name
            await self._changed()

    def show_problem(self, message: str) -> None:
        """Under the last choice; an empty message clears it."""
        for problem in self._problems.values():
            problem.show("")
        self._problems[self._last].show(message)

    def offer(self, lists: Mapping[str, Sequence[str]]) -> None:
        """Renew the open lists. What is chosen stays, even if the catalog no longer has it."""
        for name, entries in lists.items():
            field = self._fields[name]
            assert isinstance(field, ui.select)
            field.set_options(list(dict.fromkeys([*entries, *_entries(field.value)])))

    def values(self) -> dict[str, object]:
        """What is chosen and typed, for `fill`."""
        values = {name: field.value for name, field in self._fields.items() if field.value}
        return {name: value for name, value in values.items() if value != _DEFAULTS.get(name)}

    def fill(self, values: Mapping[str, object]) -> None:
        """Set every field, without calling `changed`."""
        self._filling, self._last = True, "relation"
        try:
            for name, field in self._fields.items():
                value = values.get(name, _DEFAULTS.get(name))
                if isinstance(field, ui.select):
                    entries = _entries(value)
                    if name in _OPEN_LISTS:
                        field.set_options(list(dict.fromkeys([*field.options, *entries])))
                    known = [entry for entry in entries if entry in field.options]
                    field.value = (
                        known if field.multiple else next(iter(known), _DEFAULTS.get(name))
                    )
                elif isinstance(field, ui.checkbox):
                    field.value = bool(value)
                else:
                    field.value = "" if value is None else str(value)
        finally:
            self._filling = False
        further = set(self._further.descendants())
        if any(self._fields[name] in further for name in self.values()):
            self._further.props("open")

    def open(self, recipe: Recipe) -> None:
        """Fill it with a saved recipe."""
        options = recipe.as_dict()
        numbers = {
            name: repr(options[name]).removesuffix(".0") for name in _NUMBERS.keys() & options
        }
        self.fill({**options, **numbers, "sql": recipe.where})

    def recipe(self) -> Recipe:
        """The recipe that the fields describe. Those that mean nothing to it are put aside."""
        self._typed = {name: field.value or None for name, field in self._fields.items()}
        given = {**_DEFAULTS, **self.values()}
        options = {each.name: given[each.name] for each in fields(Recipe) if each.name in given}
        idle = Recipe.idle_options(options)
        # Twice, since an option that is put aside no longer rules others out.
        idle = Recipe.idle_options({k: v for k, v in options.items() if k not in idle})
        if given["per_event"] == "best":
            # Each of the best values has a source of its own.
            idle.add("source")
        self._put_aside(idle)
        options = {name: value for name, value in options.items() if name not in idle}
        options |= {name: self._number(name) for name in _NUMBERS if name in options}
        ranges = {"magnitude": self._ends("magnitude")}
        if quantity := self._fields["quantity"].value:
            ranges[quantity] = self._ends("quantity")
        choices = {name: _entries(given.get(name)) for name in _FACETS if name not in idle}
        where = catalog.build_where(self._fields["sql"].value, choices=choices, ranges=ranges)
        return Recipe.from_dict({**options, "where": where})

    def _put_aside(self, idle: set[str]) -> None:
        given = self.values()
        for name, field in self._fields.items():
            field.set_visibility(name not in idle or name in given)
            field.set_enabled(name not in idle)
        self._limits.set_visibility("quantity" in given)
        unused = "Greyed choices mean nothing to this fit, and are not used."
        self._idle.set_text(unused if idle & given.keys() else "")

    def _ends(self, name: str) -> tuple[float | None, float | None]:
        return self._number(f"{name}_from"), self._number(f"{name}_to")

    def _number(self, name: str) -> float | None:
        if not (typed := str(self._fields[name].value or "").strip()):
            return None
        try:
            return number_or_fraction(typed)
        except InputError:
            self._last = name
            raise


def _entries(value: object) -> list[str]:
    several = value if isinstance(value, list | tuple) else [value]
    return [entry for entry in several if isinstance(entry, str)]
