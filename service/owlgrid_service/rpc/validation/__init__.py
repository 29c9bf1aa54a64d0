"""Every fault of a request at once, each by its path and cause."""

from owlgrid_service.rpc.validation.faults import Fault
from owlgrid_service.rpc.validation.problem import problem_faults
from owlgrid_service.rpc.validation.requests import (
    evaluate_faults,
    export_faults,
    job_id_faults,
    list_faults,
    power_flow_faults,
    siting_faults,
    solve_faults,
    start_faults,
    sweep_faults,
)
from owlgrid_service.rpc.validation.wind import wind_faults

__all__ = [
    "Fault",
    "evaluate_faults",
    "export_faults",
    "job_id_faults",
    "list_faults",
    "power_flow_faults",
    "problem_faults",
    "siting_faults",
    "solve_faults",
    "start_faults",
    "sweep_faults",
    "wind_faults",
]
