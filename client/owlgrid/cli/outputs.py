"""The files that `solve` and `evaluate` write about a layout."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

from google.protobuf.message import Message
from rich.console import Console

from owlgrid.cli import options as flags
from owlgrid.cli import terminal
from owlgrid.cli.dialect import Encoding
from owlgrid.cli.paths import is_standard_output
from owlgrid.cli.preflight import Preflight
from owlgrid.design import Design
from owlgrid.drawing import bounds_svg, map_svg
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.extras import require
from owlgrid.files import save
from owlgrid.reporting import (
    layout_geojson,
    orbit_csv,
    report_html,
    save_dxf,
    save_geopackage,
    save_kml,
    schedule_csv,
    wombat_csv,
)
from owlgrid.reporting.page import load_templates
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import TOPOLOGY_RINGS, TOPOLOGY_STRINGS, Problem
from owlgrid.v1.solve_pb2 import Progress
from owlgrid.windio import save_windio
from owlgrid.windio.document import open_plant
from owlgrid.windio.farms import match_farms

_MAP_WRITERS: dict[str, Callable[[Problem, Design, Path], None]] = {
    "--geojson": lambda problem, design, path: layout_geojson(problem, design).save(path),
    "--gpkg": save_geopackage,
    "--kml": save_kml,
    "--dxf": save_dxf,
}


@dataclass(frozen=True)
class LayoutFiles:
    """The flags of the files that `solve` and `evaluate` both write."""

    report: flags.ReportFlag = None
    map: flags.MapFlag = None
    schedule: flags.ScheduleFlag = None
    geojson: flags.GeoJsonFlag = None
    gpkg: flags.GeoPackageFlag = None
    kml: flags.KmlFlag = None
    dxf: flags.DxfFlag = None
    orbit: flags.OrbitFlag = None
    wombat: flags.WombatFlag = None
    windio: flags.WindIoFlag = None
    windio_plant: flags.WindIoPlantFlag = None
    encoding: Encoding = None


@dataclass(frozen=True)
class Outputs:
    """The path given to each flag. `encoding` is that of `windio_plant`, which is only read."""

    out: Path | None = None
    report: Path | None = None
    map: Path | None = None
    schedule: Path | None = None
    geojson: Path | None = None
    windio: Path | None = None
    windio_plant: Path | None = None
    bounds: Path | None = None
    events: Path | None = None
    gpkg: Path | None = None
    kml: Path | None = None
    dxf: Path | None = None
    orbit: Path | None = None
    wombat: Path | None = None
    encoding: str | None = None

    @property
    def paths(self) -> dict[str, Path]:
        written = (f.name for f in fields(self) if f.name not in ("windio_plant", "encoding"))
        return {f"--{name}": path for name in written if (path := getattr(self, name))}

    @property
    def console(self) -> Console:
        return console_beside(self.paths.values())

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
                    match_farms(open_plant(self.windio_plant, self.encoding), problem.farm, None)
        for flag in "--geojson", "--gpkg", "--kml", "--dxf":
            if flag in self.paths and preflight.has_case:
                with preflight.collecting(flag):
                    _MAP_WRITERS[flag](problem, Design(Layout()), Path(os.devnull))

    def check_topology(self, preflight: Preflight, problem: Problem) -> None:
        """Refuse a solve whose layout might not fit a table of strings."""
        if preflight.has_case and problem.rules.topology not in (TOPOLOGY_STRINGS, TOPOLOGY_RINGS):
            for flag in sorted(self.paths.keys() & {"--orbit", "--wombat"}):
                with preflight.collecting(flag):
                    cause = "its table has no branches; give --topology strings or rings"
                    raise InvalidInputError([Fault("", cause)])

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
            "--out": lambda path: save_or_rescue(message, path),
            "--report": lambda path: report_html(
                problem, design, compare=compare, progress=progress
            ).save(path),
            "--map": lambda path: map_svg(problem, design).save(path),
            "--schedule": lambda path: schedule_csv(problem, design).save(path),
            **{flag: partial(write, problem, design) for flag, write in _MAP_WRITERS.items()},
            "--orbit": lambda path: orbit_csv(problem, design).save(path),
            "--wombat": lambda path: wombat_csv(problem, design).save(path),
            "--windio": lambda path: save_windio(
                problem, design.layout, path, plant=self.windio_plant, encoding=self.encoding
            ),
            "--bounds": lambda path: bounds_svg(progress).save(path),
        }
        if not design.layout.cables:
            del writers["--windio"], writers["--orbit"], writers["--wombat"]
        return write_each(writers, self.paths)


def console_beside(paths: Iterable[Path]) -> Console:
    """Where the summary goes: out of the way, if a file goes to standard output."""
    return terminal.stderr if any(map(is_standard_output, paths)) else terminal.stdout


def write_each(
    writers: Mapping[str, Callable[[Path], None]], paths: Mapping[str, Path]
) -> tuple[list[Path], list[Fault]]:
    """Both are by flag. Gives the files that were written, and why the others were not."""
    written, faults = [], []
    for flag, write in writers.items():
        if path := paths.get(flag):
            try:
                write(path)
                written.append(path)
            except InvalidInputError as error:
                faults += [Fault(flag, str(fault)) for fault in error.faults]
    return written, faults


def save_or_rescue(message: Message, path: Path) -> None:
    """A folder may vanish or fill up during a long solve, and the result must outlive that."""
    try:
        save(message, path)
    except InvalidInputError:
        with suppress(OSError, InvalidInputError):
            spare = Path(tempfile.mkdtemp(prefix="owlgrid-"), path.name)
            save(message, spare)
            terminal.warn(f"{path} could not be written, so its content is in {spare}")
        raise
