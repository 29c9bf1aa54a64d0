"""What a grid's coordinate system says of its values."""

from owlgrid.extras import require
from owlgrid.files.text import FilePath, quote, refusal


def horizontal_and_vertical(crs: str, source: FilePath) -> tuple[str, str, str]:
    """The map alone, and the unit and direction of the vertical axis. Each may be empty."""
    if not crs:
        return "", "", ""
    pyproj = require("pyproj", "Converting coordinates")
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        return crs, "", ""
    flat = system.to_2d()
    if flat.is_engineering:  # As some programs label a map that they do not know.
        return "", "", ""
    if not (flat.is_projected or flat.is_geographic):
        raise refusal(source, f"its coordinate system, {quote(system.name)}, is not a map")
    name = ":".join(flat.to_authority(min_confidence=100) or [flat.to_wkt()])
    for axis in system.axis_info:
        if axis.direction in ("up", "down"):
            return name, axis.unit_name, axis.direction
    return name, "", ""
