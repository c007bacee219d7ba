"""Errors, the fields of a record, and text output."""

import time

# Any other module is loaded later, so a source file that is newer may not be the one that runs.
LOADED_AT_S = time.time()
