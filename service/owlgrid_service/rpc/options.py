"""A request's options or settings, with the defaults that depend on this server."""

from dataclasses import replace

from owlgrid.v1 import siting_pb2, solve_pb2
from owlgrid_service.domain.siting import SitingSettings
from owlgrid_service.domain.solve import Options
from owlgrid_service.rpc.conversion import read_options, read_siting_settings
from owlgrid_service.settings import Settings
from owlgrid_service.workers.cores import usable_cores


def options_for(message: solve_pb2.Options, settings: Settings, side_by_side: int = 1) -> Options:
    """Solves that run `side_by_side` share the cores, unless the request says how many to use."""
    limits = settings.limits
    threads = min(max(1, usable_cores() // side_by_side), limits.max_threads)
    options = read_options(message, threads, settings.operation.memory_mb)
    # A request past this limit was refused, but the default may be past it too.
    return replace(options, time_limit_s=min(options.time_limit_s, limits.max_time_limit_s))


def siting_settings_for(message: siting_pb2.SitingSettings, settings: Settings) -> SitingSettings:
    asked, limits = read_siting_settings(message), settings.limits
    return replace(
        asked,
        threads=message.threads or min(usable_cores(), limits.max_threads),
        time_limit_s=min(asked.time_limit_s, limits.max_time_limit_s),
    )
