"""Write docs/reference/ from the code's help texts and docstrings. Run it with `make docs`."""

import inspect
import re
import tomllib
from collections import defaultdict
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer

from rupturedb import catalog
from rupturedb.catalog.checks.run import CATALOG_RULES, VALUE_RULES
from rupturedb.catalog.common.errors import label
from rupturedb.catalog.common.fields import COLUMN_MEANINGS, RECORD_FIELDS
from rupturedb.catalog.tables.base import Table
from rupturedb.cli.main import JOBS, app
from rupturedb.hazard import list_models
from rupturedb.hazard.geometry.gem import ATTRIBUTE_NAMES
from rupturedb.hazard.models.registry import DISTRIBUTED, PRINCIPAL
from rupturedb.hazard.models.surface_rupture import SURFACE_RUPTURE
from rupturedb.hazard.study import faults, file, lines, model, sites, sourced
from rupturedb.hazard.study.values import Choice, Keys
from rupturedb.regressions import list_relations

FOLDER = Path(__file__).with_name("reference")
NOTICE = "<!-- Written by docs/make_reference.py. Edit the code, then run `make docs`. -->"
SHARED_OPTIONS = ("--db", "--format", "--where", "--reason", "--dry-run", "--allow-stale")
MOST_SPELLINGS = 6


def flowed(text):
    """Paragraphs on one line each. One that is laid out in columns becomes a list."""
    paragraphs = []
    for paragraph in re.split(r"\n\s*\n", text.replace("\b", "").strip()):
        rows = [re.split(r" {2,}", line.strip(), maxsplit=1) for line in paragraph.splitlines()]
        if len(rows) > 1 and all(len(row) == 2 for row in rows):
            paragraphs.append("\n".join(f"- `{name}`: {meaning}" for name, meaning in rows))
        else:
            paragraphs.append(" ".join(paragraph.split()))
    return "\n\n".join(paragraphs)


def summary(item):
    return inspect.getdoc(item).splitlines()[0]


def code(names):
    return ", ".join(f"`{label(name)}`" for name in names)


def table(headings, rows):
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (headings, *rows)]
    cells.insert(1, ["---"] * len(headings))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def parts_of(annotation):
    """An annotation and all that is nested in it, but for the keys of another table."""
    yield annotation
    generic = getattr(annotation, "__pydantic_generic_metadata__", {})
    nested = () if isinstance(annotation, type) else getattr(annotation, "metadata", ())
    for part in (*get_args(annotation), *generic.get("args", ()), *nested):
        yield from parts_of(part)


def choices_of(annotation):
    literals = [part for part in parts_of(annotation) if get_origin(part) is Literal]
    return [choice for literal in literals for choice in get_args(literal)]


def option_line(parameter):
    choices = choices_of(parameter.type_descriptor.annotation)
    if parameter.param_type_name == "argument":
        form = parameter.metavar or parameter.name.upper()
    else:
        forms = ", ".join([*parameter.opts, *parameter.secondary_opts])
        form = f"{forms} {parameter.metavar or ''}".strip()
    words = [parameter.help or ""]
    if choices and not all(choice in form + words[0] for choice in choices):
        words.append(f"One of {code(choices)}.")
    is_option = parameter.param_type_name != "argument"
    if parameter.required and is_option and "Required" not in words[0]:
        words.append("Required.")
    if parameter.default not in (None, False, "") and "Default" not in words[0]:
        words.append(f"Default: {label(parameter.default)}.")
    return f"- `{form}`: {' '.join(words).strip()}".removesuffix(": ")


def command_entry(name, command):
    own, shared, borrowed = [], [], defaultdict(list)
    for parameter in command.params:
        if parameter.opts[0] in SHARED_OPTIONS:
            shared.append(code(parameter.opts[:1]) + (" (required)" if parameter.required else ""))
        elif (parameter.help or "").startswith("As for"):
            borrowed[parameter.help] += parameter.opts[:1]
        elif not parameter.hidden:
            own.append(option_line(parameter))
    own += [f"- {code(options)}: {text}" for text, options in borrowed.items()]
    own += [f"- Also {', '.join(shared)}."] if shared else []
    return [f"### `{name}` command", flowed(command.help.partition("Example")[0]), "\n".join(own)]


def commands_page():
    commands = typer.main.get_command(app).commands
    by_job = {
        job: [
            info.name or info.callback.__name__
            for module in modules
            for info in module.app.registered_commands
        ]
        for job, modules in JOBS.items()
    }
    options = {p.opts[0]: p for name in ("edit", "list", "predict") for p in commands[name].params}
    yield "# Commands"
    yield (
        "Type `rupturedb` before each. With `--help` a command prints what is here, and an "
        "example. Data are printed on stdout and messages on stderr. CSV and JSON have every "
        "column and digit; a table is for people, and its layout may change. The exit status is 0 "
        "for success, 1 for a finding or a conflict, and 2 for bad input, with nothing changed."
    )
    yield "\n".join(
        f"- **{job}:** {', '.join(f'[{name}](#{name}-command)' for name in names)}"
        for job, names in by_job.items()
    )
    yield "Many commands share these options:"
    yield "\n".join(
        option_line(options[name]).removesuffix(" Required.") for name in SHARED_OPTIONS
    )
    for job, names in by_job.items():
        yield f"## {job}"
        for name in names:
            yield from command_entry(name, commands[name])


def python_page():
    yield "# Python names"
    yield (
        "These names keep working in every later version; anything reached through a submodule is "
        "private, as is an object whose class is not listed: read a `HazardResult` through its "
        "arrays, `table` and `to_dict`. `help(name)` gives the arguments, "
        "with units and an example. Functions print nothing, so **read a result's `warnings`**. "
        "Bad input raises `InputError` and changes nothing. "
        "[The guide](../guide/scaling-paper.md#in-a-notebook) has a notebook session."
    )
    for short in ("catalog", "regressions", "hazard", "reports", "workbench"):
        package = import_module(f"rupturedb.{short}")
        items = {name: getattr(package, name) for name in sorted(package.__all__)}
        yield f"## rupturedb.{short}"
        for heading, wanted in (("Functions", True), ("Results and other classes", False)):
            names = [name for name, item in items.items() if inspect.isfunction(item) == wanted]
            if names:
                yield f"**{heading}**"
                yield "\n".join(f"- `{name}`: {summary(items[name])}" for name in names)


def view_columns(frame):
    """Without the columns that only qualify another."""
    ends = "_(min|max|sigma|record|source|doubted)$"
    return [name for name in frame if not re.search(ends, name)]


def record_row(names, meaning):
    fields = [RECORD_FIELDS[name] for name in names if name in RECORD_FIELDS]
    spellings = sorted((word for field in fields for word in field.spellings.split()), key=len)
    first = RECORD_FIELDS.get(names[0]) if len(names) == 1 else None
    allowed = ""
    if first and first.limits:
        allowed = "{:g} to {:g} {}".format(*first.limits, first.unit or "").strip()
    elif first:
        allowed = code(first.choices)
    mark = r"\*" if first and first.ranged else ""
    return (
        code(names) + mark,
        meaning.partition(" A range may")[0],
        allowed,
        ", ".join(spellings[:MOST_SPELLINGS]),
    )


def columns_page():
    empty = catalog.create_catalog(empty=True)
    helps = {name: field.help for name, field in RECORD_FIELDS.items() if field.help}
    meanings = COLUMN_MEANINGS | {"records": helps | COLUMN_MEANINGS["records"]}
    groups = {view: [key.split(", ") for key in meanings[view]] for view in meanings}
    for view in meanings:
        known = {name for group in (*groups["records"], *groups[view]) for name in group}
        missing = set(view_columns(getattr(catalog, f"read_{view}")(empty))) - known
        assert not missing, f"Describe {missing} of {view} in catalog/common/fields.py."
    yield "# Columns"
    yield (
        "A catalog has three views, for `--where`, exports and any SQLite browser. What is not "
        "known is empty (NULL), never 0."
    )
    yield "## records"
    yield (
        "What one source says of one earthquake. These are also the columns of `import`, `add` and "
        r"`edit`. A column marked \* has three more, as `ad_m_min`, `ad_m_max` and `ad_m_sigma`; a "
        "sigma is in log10 units, but for magnitude and dip. An import knows more headings than "
        "are listed, in any case and with any spaces or punctuation."
    )
    yield table(
        ("column", "meaning", "allowed", "also read from"),
        map(record_row, groups["records"], meanings["records"].values()),
    )
    for view, lead in {
        "events": "One row for each earthquake, with [its best values](../methods/catalog.md"
        "#best-values). Beside each quantity, columns such as `magnitude_record`, "
        "`magnitude_source` and `magnitude_doubted` say where it is from and whether an erratum "
        "doubts it.",
        "measurements": "One observation of slip in the field. Each component has a `_min` and a "
        "`_max`, and a measured 0 stays 0.",
    }.items():
        yield f"## {view}"
        yield f"{lead} Other columns are as in `records`."
        yield table(
            ("column", "meaning"),
            zip(map(code, groups[view]), meanings[view].values(), strict=True),
        )
    yield "## Rules of check"
    yield "[Their limits](../methods/catalog.md#checks) are in the methods."
    rules = VALUE_RULES | CATALOG_RULES
    yield "\n".join(f"- `{name}`: {summary(rule)}" for name, rule in rules.items())
    yield "## Tables under the views"
    tables = {each.__tablename__: each for each in Table.__subclasses__()}
    yield "\n".join(f"- `{name}`: {summary(tables[name])}" for name in sorted(tables))


def described_keys(item):
    """The entries under `Keys:` in a docstring, and the text before them."""
    lead, _, entries = inspect.cleandoc(item.__doc__).partition("Keys:\n")
    found = re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {8}.*)*)", entries, re.M)
    return flowed(lead), {names: flowed(text) for names, text in found}


def key_facts(owner, name):
    """What the validator allows, the default, and whether the key takes a weighted list."""
    annotation, facts = get_type_hints(owner, include_extras=True)[name], []
    parts = list(parts_of(annotation))
    for part in parts:
        closure = inspect.getclosurevars(part.func).nonlocals if hasattr(part, "func") else {}
        if "low" in closure:
            facts.append(f"{closure['low']:g} to {closure['high']:g}")
        if "allowed" in closure:
            facts.append(code(closure["allowed"]))
    low, high = ([getattr(p, end) for p in parts if hasattr(p, end)] for end in ("ge", "le"))
    if low and high:
        facts.append(f"{low[0]:g} to {high[0]:g}")
    default = owner.model_fields[name].default
    if isinstance(default, tuple) and 0 < len(default) < 10:
        facts.append(f"default {list(default)}")
    elif isinstance(default, bool) or (isinstance(default, int | float) and default):
        facts.append(f"default {label(default)}")
    if any(isinstance(part, type) and issubclass(part, Choice) for part in parts):
        facts.append("*tree*")
    return "; ".join(facts)


def keys_section(owner):
    bases = [each for each in owner.__mro__ if issubclass(each, Keys) and each is not Keys]
    entries = {names: text for base in bases for names, text in described_keys(base)[1].items()}
    missing = set(owner.model_fields) - set(", ".join(entries).split(", "))
    assert not missing, f"Describe {missing} in the docstring of {owner.__name__}."
    if owner is lines.RouteKeys:
        entries = described_keys(owner)[1]
    yield described_keys(owner)[0]
    yield table(
        ("key", "meaning", "allowed"),
        [
            (code(names.split(", ")), text, key_facts(owner, names.split(", ")[0]))
            for names, text in entries.items()
        ],
    )


def function_section(function):
    lead, entries = described_keys(function)
    yield lead
    yield table(("key", "meaning"), [(code(k.split(", ")), text) for k, text in entries.items()])


def model_options_table():
    users = defaultdict(list)
    for info in (*PRINCIPAL.values(), *DISTRIBUTED.values()):
        for option in info.options:
            users[option].append(info.name)
    return table(
        ("key", "of", "meaning", "values, the default first"),
        [
            (
                f"`{option.name}`",
                code(dict.fromkeys(names)),
                option.description,
                code(option.allowed) + (", or a saved `fit-distribution`" if option.fitted else ""),
            )
            for option, names in users.items()
        ],
    )


def study_page():
    yield "# Study keys"
    yield "[The guide](../guide/hazard-study.md) has whole studies to start from."
    yield from keys_section(file._Tables)
    for heading, owner in {
        "`[[faults]]`": faults.Fault,
        "A fault's `magnitudes`": faults.Magnitudes,
        "A fault's `trace`": lines.TraceKeys,
        "A `source_model`": sourced.sourced_faults,
        "`[[sites]]`": sites.Site,
        "A site's `route`": lines.RouteKeys,
        "A site's `grid`": lines.GridKeys,
        "A site's `read`": lines.ReadKeys,
        "`[model]`": model.model_key_names,
        "`[output]`": file.Output,
        "`[logic_tree]`": file.TreeKeys,
    }.items():
        yield f"## {heading}"
        yield from (function_section if inspect.isfunction(owner) else keys_section)(owner)
        if owner is lines.TraceKeys:
            names = [f"`{key}` from {', '.join(own)}" for key, own in ATTRIBUTE_NAMES.items()]
            yield f"The attributes that are read: {'; '.join(names)}."
        if owner is model.model_key_names:
            yield "The other keys belong to particular [models](models.md)."
            yield model_options_table()


def model_row(row):
    facts = [re.sub(r", \w+-oblique", "", row.styles)]
    if row.default_for:
        facts.append("**default** for " + re.sub(r", \w+-oblique", "", row.default_for))
    if row.magnitude_min:
        facts.append(f"M {row.magnitude_min:g} to {row.magnitude_max:g}")
    if row.farthest_m:
        facts.append(f"to {row.farthest_m / 1e3:g} km")
    if row.role == "surface_rupture":
        curve = SURFACE_RUPTURE[row.name]
        grounds = {"": curve.any_ground, "soft: ": curve.soft, "stiff: ": curve.stiff}
        gives = "; ".join(f"{name}{ab[0]:g}, {ab[1]:g}" for name, ab in grounds.items() if ab)
    else:
        info = (PRINCIPAL if row.role == "principal" else DISTRIBUTED)[row.name]
        gives = row.component
        if info.scaling_kinds:
            gives += f"; `{info.default_scaling}`, or any {' or '.join(info.scaling_kinds)}"
    return f"`{row.name}`", "; ".join(facts), gives, f"{row.citation}. {row.notes}".strip()


def models_page():
    yield "# Models and relations"
    yield (
        "What a study or a command can name. [The hazard method](../methods/hazard.md#the-models) "
        "says how the models work and where their coefficients come from. A model for reverse or "
        "normal faults also serves oblique ones."
    )
    models = list_models().astype(object).fillna("")
    for role, heading, gives in (
        ("principal", "Principal displacement", "component; scaling"),
        ("distributed", "Distributed displacement", "component; scaling"),
        ("surface_rupture", "Surface rupture", "a, b of logistic(a + b M)"),
    ):
        yield f"## {heading}"
        rows = map(model_row, models[models["role"] == role].itertuples())
        yield table(("name", "made for", gives, "source"), rows)
    yield "## Published relations"
    yield "The command `relations` gives their equations, and scores them on your catalog."
    relations = list_relations().groupby("checked_against", sort=False)["name"]
    yield table(("names", "checked against"), [(code(names), by) for by, names in relations])
    yield "## The saved fits of a new catalog"
    yield "Each is an open query, so a new earthquake enters it."
    recipes = tomllib.loads(files("rupturedb.catalog.bundled").joinpath("recipes.toml").read_text())
    yield table(
        ("name", "records", "options"),
        [
            (
                f"`{name}`",
                f"`{recipe['where']}`" if "where" in recipe else "all",
                ", ".join(f"{k} {v}" for k, v in recipe.items() if k not in ("relation", "where")),
            )
            for name, recipe in recipes.items()
        ],
    )


PAGES = {
    "commands.md": commands_page,
    "python.md": python_page,
    "columns.md": columns_page,
    "study-keys.md": study_page,
    "models.md": models_page,
}


def page_text(name):
    return "\n\n".join(filter(None, [NOTICE, *PAGES[name]()])) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        (FOLDER / page).write_text(page_text(page), "utf-8")
