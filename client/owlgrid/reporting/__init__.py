"""What engineers hand on: the report, the cable schedule and the layout for a GIS."""

from owlgrid.reporting.geojson import layout_geojson
from owlgrid.reporting.page import report_html
from owlgrid.reporting.schedule import schedule_csv

__all__ = ["layout_geojson", "report_html", "schedule_csv"]
