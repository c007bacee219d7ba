"""The main job and the change report, over the import of the four libraries."""

import compileall
import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from harness import RUPTUREDB, Cost, Result, process_cost

_IMPORTS = "import sqlmodel, statsmodels.api, sklearn.linear_model, matplotlib.pyplot"
_ROUNDS = 4
# It moves the relation of the example's hazard, and others.
_SIMULATED = (
    "name=Simulated",
    "date=2020-01-02",
    "style=reverse",
    "magnitude=7",
    "md_m=6",
    "ad_m=2",
)


def measure() -> Iterator[Result]:
    # An installed package has its bytecode, as the libraries do; a checkout may have none.
    for package in ("migrations", "catalog", "regressions", "hazard", "reports", "cli"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    # Our own cache starts empty, and matplotlib keeps its list of fonts.
    os.environ["XDG_CACHE_HOME"] = str(Path("cache").resolve())
    process_cost(RUPTUREDB, "run")
    process_cost(RUPTUREDB, "tag", "review")
    process_cost(RUPTUREDB, "add", *_SIMULATED, "--reason", "Simulated")

    # In turns, so that a busy moment slows all alike.
    costs: defaultdict[str, list[Cost]] = defaultdict(list)
    for n in range(_ROUNDS):
        run = (RUPTUREDB, "run", "--db", f"{n}.sqlite", "--out", f"report-{n}")
        shutil.rmtree("cache/rupturedb")
        for name, command in {
            "imports": (sys.executable, "-c", _IMPORTS),
            "installed": (RUPTUREDB, "run", "--db", f"new-{n}.sqlite", "--out", f"new-{n}"),
            "first": run,
            "unchanged": run,
            "changes": (RUPTUREDB, "report", "--since", "review", "--chapters", "changes"),
        }.items():
            costs[name].append(process_cost(*command))

    def ratio(name: str) -> float:
        return min(c.seconds for c in costs[name]) / min(c.seconds for c in costs["imports"])

    yield Result("first run after installing / bare imports", ratio("installed"), 2)
    yield Result("first run in a later folder / bare imports", ratio("first"), 2)
    yield Result("run with nothing changed / bare imports", ratio("unchanged"), 0.5)
    yield Result("report --chapters changes, with stale fits / bare imports", ratio("changes"), 1.2)
    yield Result("run: peak MB", max(cost.peak_mb for cost in costs["installed"]), 600)
    yield Result("bundled report: MB", Path("report-0/index.html").stat().st_size / 1e6, 5)
