"""Start-up."""

from collections.abc import Iterator

from harness import RUPTUREDB, Result, best_process_seconds, import_seconds


def measure() -> Iterator[Result]:
    help_s = best_process_seconds(RUPTUREDB, "--help", repeats=15)
    yield Result("--help / import numpy", help_s / import_seconds("numpy"), 2)
