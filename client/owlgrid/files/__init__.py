"""Case files and result files: JSON or YAML in, protobuf messages out, and back."""

from owlgrid.files.atomic import check_writable, write_atomically
from owlgrid.files.loading import (
    CaseFileError,
    load_layout,
    load_power_flow,
    load_problem,
    load_result,
)
from owlgrid.files.saving import save
from owlgrid.files.text import FilePath, InputWarning

__all__ = [
    "CaseFileError",
    "FilePath",
    "InputWarning",
    "check_writable",
    "load_layout",
    "load_power_flow",
    "load_problem",
    "load_result",
    "save",
    "write_atomically",
]
