"""The promised interface only grows. Run this file to record what has been added."""

import inspect
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

from rupturedb.catalog import create_catalog, read_events, read_measurements, read_records
from rupturedb.cli.main import app

SNAPSHOT = Path(__file__).with_name("public_interface.txt")
DOCS = Path(__file__).parents[2] / "docs" / "reference"
PACKAGES = [
    import_module(f"rupturedb.{name}")
    for name in ("catalog", "regressions", "hazard", "reports", "workbench")
]
COMMANDS = typer.main.get_command(app).commands


def signature_lines(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{name}({place}: {parameter.name}{default})"


def python_lines():
    for package in PACKAGES:
        for short in package.__all__:
            name, item = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if inspect.isfunction(item):
                yield from signature_lines(name, item)
                continue
            for member, value in (inspect.get_annotations(item) | dict(vars(item))).items():
                # scikit-learn puts its own `set_*_request` on an estimator's class.
                if not member.startswith(("_", "model_config")) and not member.endswith("_request"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(value):
                        yield from signature_lines(f"{name}.{member}", value)


def choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def command_lines():
    for name, command in COMMANDS.items():
        yield f"rupturedb {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                forms = [f"argument {arguments.index(parameter) + 1}"]
            else:
                forms = [*parameter.opts, *parameter.secondary_opts]
            for form in forms:
                yield f"rupturedb {name} {form}" + " (required)" * parameter.required
            for choice in choices(parameter.type_descriptor.annotation):
                yield f"rupturedb {name} {forms[0]} {choice}"


def interface():
    catalog = create_catalog(empty=True)
    views = {
        "records": read_records(catalog),
        "measurements": read_measurements(catalog),
        "events": read_events(catalog),
    }
    columns = [f"view {view}.{column}" for view, frame in views.items() for column in frame]
    return {*python_lines(), *command_lines(), *columns}


def promised():
    return set(SNAPSHOT.read_text("utf-8").splitlines())


def test_nothing_that_was_promised_is_gone():
    assert promised() - interface() == set()


def test_everything_public_is_recorded():
    assert interface() - promised() == set()


def test_every_public_name_is_documented():
    page = (DOCS / "python.md").read_text("utf-8")
    for package in PACKAGES:
        for name in package.__all__:
            assert f"`{name}`" in page
            assert getattr(package, name).__doc__, name


def test_every_command_is_documented_with_an_example():
    page = (DOCS / "commands.md").read_text("utf-8")
    for name, command in COMMANDS.items():
        assert f"### `{name}` command" in page, name
        assert f"rupturedb {name}" in command.help.partition("Example")[2], name


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(sorted(promised() | interface())) + "\n", "utf-8")
