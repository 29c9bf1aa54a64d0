"""Follows one solve to a result, however it ends."""

from contextlib import closing, suppress
from dataclasses import dataclass, field

from owlgrid import calls
from owlgrid.calls import SolveOptions
from owlgrid.cli.events import EventLog
from owlgrid.cli.progress import Stopwatch, showing_progress
from owlgrid.cli.signals import until_interrupted
from owlgrid.client import Client
from owlgrid.errors import OwlgridError, ServiceError
from owlgrid.recording import DEFAULT_TIME_LIMIT_S, Recording, as_priced
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_PATIENCE_AFTER_INTERRUPT_S = 5


@dataclass
class Run:
    """One solve, followed to a result. The caller logs that result, since edits add to it."""

    client: Client
    problem: Problem
    options: SolveOptions
    log: EventLog
    tape: Recording = field(default_factory=Recording)
    watch: Stopwatch = field(default_factory=Stopwatch)
    failure: ServiceError | None = None

    def finish(self, initial: Layout | None) -> Result | None:
        """None if it was interrupted before any layout was found."""
        try:
            with until_interrupted():
                self._follow(initial)
        except ServiceError as error:
            self.failure = error
        if self.tape.result is not None:
            self.failure = None
            return self.tape.result
        if self.tape.best is not None:
            return self._salvage()
        if self.failure:
            raise self.failure
        return None

    def _follow(self, initial: Layout | None) -> None:
        events = self.client.stream(self.problem, initial_layout=initial, **self.options)
        time_limit_s = self.options.get("time_limit_s") or DEFAULT_TIME_LIMIT_S
        with closing(events), showing_progress(time_limit_s, self.watch) as show:
            for event in events:
                self.tape.add(event)
                if not event.HasField("result"):
                    self.log.add(event)
                self.watch.set(self.tape.latest)
                show(self.tape.latest)
        if self.tape.result is None:
            raise ServiceError("The server ended the solve without a result")

    def _salvage(self) -> Result:
        """Make a result of the best layout, with its reliability if the service can still tell."""
        sent = calls.solve_request(self.problem, None, self.options).options
        message = "the connection to the service was lost" if self.failure else ""
        result = self.tape.cut_short(sent, self.watch.elapsed_s or 0, message)
        if not self.failure:
            with until_interrupted(), suppress(OwlgridError):
                evaluation = self.client.evaluate(
                    as_priced(self.problem, self.options),
                    result.layout,
                    timeout_s=_PATIENCE_AFTER_INTERRUPT_S,
                )
                result.reliability.CopyFrom(evaluation.reliability)
        return result
