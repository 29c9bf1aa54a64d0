"""The client of owlgrid, which designs the electric system of an offshore wind farm."""

from owlgrid import _ctrl_c  # noqa: F401 (it must come before the slow imports)
from owlgrid.async_client import AsyncClient
from owlgrid.building import build_problem, import_problem, load_built_layout
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.drawing import (
    bounds_svg,
    loading_svg,
    map_svg,
    single_line_svg,
    sites_svg,
    voltages_svg,
)
from owlgrid.editing.edits import Edits
from owlgrid.editing.solving import solve_with_edits
from owlgrid.errors import (
    AccessError,
    BusyError,
    DeadlineError,
    Fault,
    InvalidInputError,
    LimitError,
    NotFoundError,
    OwlgridError,
    ServiceError,
    UnavailableError,
)
from owlgrid.files import (
    CaseFileError,
    InputWarning,
    load_layout,
    load_power_flow,
    load_problem,
    load_result,
    save,
)
from owlgrid.reporting import (
    layout_geojson,
    orbit_csv,
    pandapower_json,
    psse_raw,
    report_html,
    save_dxf,
    save_geopackage,
    save_kml,
    schedule_csv,
    wombat_csv,
)
from owlgrid.siting import with_sites
from owlgrid.sweeps import sweep_csv, sweep_svg
from owlgrid.tables.wind import read_farm_output, read_power_curve, read_wind_speeds
from owlgrid.transport import Tls
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result
from owlgrid.windio import load_windio_layout, save_windio

__all__ = [
    "AccessError",
    "AsyncClient",
    "BusyError",
    "CaseFileError",
    "Client",
    "DeadlineError",
    "Design",
    "Edits",
    "Fault",
    "InputWarning",
    "InvalidInputError",
    "Layout",
    "LimitError",
    "NotFoundError",
    "OwlgridError",
    "Problem",
    "Result",
    "ServiceError",
    "Tls",
    "UnavailableError",
    "bounds_svg",
    "build_problem",
    "import_problem",
    "layout_geojson",
    "load_built_layout",
    "load_layout",
    "load_power_flow",
    "load_problem",
    "load_result",
    "load_windio_layout",
    "loading_svg",
    "map_svg",
    "orbit_csv",
    "pandapower_json",
    "psse_raw",
    "read_farm_output",
    "read_power_curve",
    "read_wind_speeds",
    "report_html",
    "save",
    "save_dxf",
    "save_geopackage",
    "save_kml",
    "save_windio",
    "schedule_csv",
    "single_line_svg",
    "sites_svg",
    "solve_with_edits",
    "sweep_csv",
    "sweep_svg",
    "voltages_svg",
    "with_sites",
    "wombat_csv",
]
