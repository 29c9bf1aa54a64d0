"""Validated messages to the domain, and the domain back to messages."""

from owlgrid_service.rpc.conversion.requests import (
    read_layout,
    read_model_format,
    read_options,
    read_power_flow_settings,
    read_problem,
    read_siting_settings,
    read_wind_request,
)
from owlgrid_service.rpc.conversion.responses import (
    write_evaluation,
    write_event,
    write_layout,
    write_power_flow,
    write_result,
    write_suggestion,
    write_wind,
)

__all__ = [
    "read_layout",
    "read_model_format",
    "read_options",
    "read_power_flow_settings",
    "read_problem",
    "read_siting_settings",
    "read_wind_request",
    "write_evaluation",
    "write_event",
    "write_layout",
    "write_power_flow",
    "write_result",
    "write_suggestion",
    "write_wind",
]
