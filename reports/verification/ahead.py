"""Verify the papers on another core, while a report is being built. Nothing slow is imported."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from rupturedb.catalog.common.cache import recall, software_digest

_JOB = (
    "import gc; gc.disable(); "
    "from rupturedb.reports.verification.run import remembered_verify; remembered_verify()"
)


def remembered_as(software: str | None) -> str:
    """The subject under which the cache has the checks of this state of the software."""
    return f"verify {software}"


@contextmanager
def verifying_meanwhile() -> Iterator[None]:
    """Fill the cache, if it lacks them. A report that gets there first computes them itself."""
    software = software_digest()
    with ExitStack() as stack:
        if software and (os.cpu_count() or 1) > 1 and not recall(remembered_as(software)):
            with suppress(OSError):
                # -P keeps a user's own numpy.py, in the current folder, from being imported.
                command, quiet = [sys.executable, "-P", "-c", _JOB], subprocess.DEVNULL
                # Its spare threads would spin on the report's core.
                env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
                child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=env)
                stack.enter_context(child)
                stack.callback(child.kill)
        yield
