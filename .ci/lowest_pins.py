"""Print each direct dependency, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for needed in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dask"]):
    lowest = [bound.version for bound in needed.specifier if bound.operator == ">="]
    assert lowest, f"{needed} declares no lowest version"
    print(f"{needed.name}=={lowest[0]}")
