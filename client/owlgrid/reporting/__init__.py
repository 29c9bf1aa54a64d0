"""What engineers hand on: the report, the cable schedule, and the layout for other tools."""

from owlgrid.reporting.dxf import save_dxf
from owlgrid.reporting.geojson import layout_geojson
from owlgrid.reporting.geopackage import save_geopackage
from owlgrid.reporting.kml import save_kml
from owlgrid.reporting.page import report_html
from owlgrid.reporting.pandapower import pandapower_json
from owlgrid.reporting.psse import psse_raw
from owlgrid.reporting.schedule import schedule_csv
from owlgrid.reporting.strings import orbit_csv, wombat_csv

__all__ = [
    "layout_geojson",
    "orbit_csv",
    "pandapower_json",
    "psse_raw",
    "report_html",
    "save_dxf",
    "save_geopackage",
    "save_kml",
    "schedule_csv",
    "wombat_csv",
]
