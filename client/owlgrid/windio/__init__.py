"""windIO plant files, in and out."""

from owlgrid.windio.array import load_windio_layout
from owlgrid.windio.writing import save_windio

__all__ = ["load_windio_layout", "save_windio"]
