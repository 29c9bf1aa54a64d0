"""Detached solves, which users know as jobs: their store, their queue and their calls."""

from owlgrid_service.rpc.detached.calls import JobCalls
from owlgrid_service.rpc.detached.scheduler import Scheduler

__all__ = ["JobCalls", "Scheduler"]
