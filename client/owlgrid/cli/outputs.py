"""The files that `solve` and `evaluate` write about a layout."""

import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

from google.protobuf.message import Message
from rich.console import Console

from owlgrid.cli import terminal
from owlgrid.cli.paths import is_standard_output
from owlgrid.cli.preflight import Preflight
from owlgrid.design import Design
from owlgrid.drawing import bounds_svg, map_svg
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.extras import require
from owlgrid.files import save
from owlgrid.reporting import layout_geojson, report_html, schedule_csv
from owlgrid.reporting.page import load_templates
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Progress
from owlgrid.windio import save_windio


@dataclass(frozen=True)
class Outputs:
    """The path given to each flag."""

    out: Path | None = None
    report: Path | None = None
    map: Path | None = None
    schedule: Path | None = None
    geojson: Path | None = None
    windio: Path | None = None
    windio_plant: Path | None = None
    bounds: Path | None = None
    events: Path | None = None

    @property
    def paths(self) -> dict[str, Path]:
        given = {f"--{f.name}": getattr(self, f.name) for f in fields(self)}
        return {flag: path for flag, path in given.items() if path and flag != "--windio_plant"}

    @property
    def console(self) -> Console:
        """Where the summary goes: out of the way, if a file goes to standard output."""
        taken = any(map(is_standard_output, self.paths.values()))
        return terminal.stderr if taken else terminal.stdout

    def check(self, preflight: Preflight, problem: Problem) -> None:
        """Find now whatever would keep a file from being written later."""
        preflight.check_outputs(self.paths.values(), [self.windio_plant])
        if self.report:
            with preflight.collecting("--report"):
                load_templates()
        if self.windio:
            with preflight.collecting("--windio"):
                require("windIO", "Writing windIO")
        if self.windio_plant:
            with preflight.collecting("--windio-plant"):
                if not self.windio:
                    raise InvalidInputError([Fault("", "needs --windio")])
                if preflight.has_case:
                    # Its warnings come when the file is really written.
                    with warnings.catch_warnings(action="ignore"):
                        save_windio(problem, Layout(), os.devnull, plant=self.windio_plant)
        if self.geojson and preflight.has_case:
            with preflight.collecting("--geojson"):
                layout_geojson(problem, Layout())

    def write(
        self,
        problem: Problem,
        design: Design,
        message: Message,
        compare: Design | None,
        progress: Sequence[Progress] = (),
    ) -> tuple[list[Path], list[Fault]]:
        """The files that were written, and why the others were not. One failure stops no other."""
        writers: dict[str, Callable[[Path], None]] = {
            "--out": lambda path: _save_or_rescue(message, path),
            "--report": lambda path: report_html(
                problem, design, compare=compare, progress=progress
            ).save(path),
            "--map": lambda path: map_svg(problem, design).save(path),
            "--schedule": lambda path: schedule_csv(problem, design).save(path),
            "--geojson": lambda path: layout_geojson(problem, design).save(path),
            "--windio": lambda path: save_windio(
                problem, design.layout, path, plant=self.windio_plant
            ),
            "--bounds": lambda path: bounds_svg(progress).save(path),
        }
        if not design.layout.cables:
            del writers["--windio"]
        written, faults = [], []
        for flag, write in writers.items():
            if path := self.paths.get(flag):
                try:
                    write(path)
                    written.append(path)
                except InvalidInputError as error:
                    faults += [Fault(flag, str(fault)) for fault in error.faults]
        return written, faults


def _save_or_rescue(message: Message, path: Path) -> None:
    """A folder may vanish or fill up during a long solve, and the result must outlive that."""
    try:
        save(message, path)
    except InvalidInputError:
        with suppress(OSError, InvalidInputError):
            spare = Path(tempfile.mkdtemp(prefix="owlgrid-"), path.name)
            save(message, spare)
            terminal.warn(f"{path} could not be written, so its content is in {spare}")
        raise
