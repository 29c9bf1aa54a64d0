import re
from pathlib import Path

import pytest
import typer

from owlgrid.cli import app

MANUAL = (Path(__file__).parents[2] / "docs" / "cli.md").read_text()
COMMANDS = typer.main.get_command(app).commands
COMMANDS |= {f"jobs {name}": each for name, each in COMMANDS["jobs"].commands.items()}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_manual_has_every_command_and_flag(name):
    flags = {flag for option in COMMANDS[name].params for flag in option.opts if "--" in flag}
    assert f"owlgrid {name}" in MANUAL
    assert flags <= set(re.findall(r"--[a-z-]+", MANUAL))
