"""Saved fits whose stored results are out of date, and the button that renews them."""

from collections.abc import Sequence

from rupturedb import regressions
from rupturedb.catalog import Catalog, InputError
from rupturedb.catalog.common.errors import first_few
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, text


def offer_refit(tab: Tab, names: Sequence[str]) -> None:
    """Draws nothing if there are no `names`."""
    if not names:
        return

    def refit(opened: Catalog) -> str:
        outcomes = regressions.refit(opened, names)
        if len(failed := outcomes[outcomes["outcome"] == "failed"]):
            raise InputError(" ".join(failed["name"] + ": " + failed["cause"]))
        return f"refitted {first_few(names, 5)}"

    notice, problem = box("notice links"), Problem()
    with notice:
        text(
            f"The stored results are out of date for {first_few(names, 5)}. The workbench shows "
            "them refitted, and commands need them stored.",
            "span",
        )
        action = Action(refit, ["refit", *names])
        button("Refit and store", lambda: tab.change(action, problem), quiet=True)
