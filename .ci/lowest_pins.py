"""Print each direct dependency, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from itertools import chain
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
for needed in map(Requirement, chain(project["dependencies"], *extras)):
    lowest = [bound.version for bound in needed.specifier if bound.operator == ">="]
    assert lowest, f"{needed} declares no lowest version"
    print(f"{needed.name}=={lowest[0]}")
