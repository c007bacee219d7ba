"""Print the lower bounds of a pyproject.toml as exact versions, for pip's --constraint."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["formats"]):
    bound = re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement)
    if not bound:
        sys.exit(f"{requirement} has no lower bound in pyproject.toml. Give it one, with >=.")
    print(f"{bound[1]}=={bound[2]}")
