"""A fixed number of workers, and the bounded queue of calls that wait for one."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import structlog

from owlgrid_service.domain.solve import StopReason
from owlgrid_service.workers.messages import AbortedError, StartError
from owlgrid_service.workers.seat import Seat
from owlgrid_service.workers.worker import STOP_MESSAGES, StopCheck, Worker

T = TypeVar("T")


class QueueFullError(Exception):
    def __init__(self, queue_size: int, retry_after_s: float) -> None:
        super().__init__(
            f"All workers are busy and the queue of {queue_size} is full (--queue-size). "
            f"Try again in {retry_after_s:.0f} s."
        )
        self.retry_after_s = retry_after_s


@dataclass(eq=False)
class Ticket:
    on_move: Callable[[int], None] | None
    seat: asyncio.Future[Seat] = field(default_factory=asyncio.Future)


class Pool:
    """Lives on the event loop. Seats beyond the `started` workers are filled when first needed."""

    def __init__(
        self, started: list[Worker], start_worker: Callable[[], Worker], size: int, queue_size: int
    ) -> None:
        self.size, self.queue_size = size, queue_size
        self.draining = False
        self._seats = [Seat(start_worker) for _ in range(size)]
        for seat, worker in zip(self._seats, started, strict=False):
            seat.worker = worker
        if not started:  # Or health would not learn that none can start until a call came.
            with suppress(StartError):
                self._seats[0].fill()
        self._queue: list[Ticket] = []
        self._threads = ThreadPoolExecutor(size, "supervisor")
        self._watch = asyncio.create_task(self._replace_the_dead())

    @property
    def busy(self) -> int:
        return sum(seat.taken for seat in self._seats)

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def warm(self) -> bool:
        return all(seat.worker.warm for seat in self._seats if seat.worker)

    @property
    def replacements(self) -> int:
        return sum(seat.replacements for seat in self._seats)

    @property
    def start_error(self) -> StartError | None:
        """Set while no worker is warm, if one has failed to start."""
        causes = [seat.failure for seat in self._seats if seat.failure]
        if not causes or any(seat.warm for seat in self._seats):
            return None
        return StartError.because(causes[0])

    def admit(self) -> int:
        """The place in the queue that a new call would get, or 0. Raises if there is no room."""
        self.check_open()
        if self._free_seats():
            return 0
        if self.waiting >= self.queue_size:
            soonest = min(seat.due for seat in self._seats) - time.monotonic()
            raise QueueFullError(self.queue_size, min(max(round(soonest), 1), 30))
        return self.waiting + 1

    async def run(
        self,
        work: Callable[[Worker, StopCheck], T],
        time_limit_s: float,
        on_move: Callable[[int], None] | None = None,
        admitted: bool = False,
    ) -> T:
        """Wait for a worker, then supervise it with `work` on a thread. Cancelling stops it.

        `on_move` hears each new place in the queue, and 0 on leaving it. A call that was
        `admitted` before is never turned away for a full queue.
        """
        self.check_open()
        if not admitted:
            self.admit()
        seat = await self._take_seat(on_move)
        seat.due = time.monotonic() + time_limit_s
        abandoned = False

        def should_stop() -> StopReason | None:
            if self.draining:
                return StopReason.SHUTDOWN
            return StopReason.INTERRUPTED if abandoned else None

        try:
            if seat.recovery:
                await asyncio.shield(seat.recovery)
            if self.draining:
                raise shutting_down()
            worker = seat.fill()
            worker.log_fields = structlog.contextvars.get_contextvars()
            loop = asyncio.get_running_loop()
            job = loop.run_in_executor(self._threads, work, worker, should_stop)
            seat.recovery = asyncio.create_task(self._recover(seat, worker, job))
            await asyncio.wait([job])
            return job.result()
        finally:
            abandoned = True
            self._release(seat)

    def drain(self) -> None:
        """Stop the running jobs, and turn away those that wait and all that come."""
        self.draining = True
        self._watch.cancel()
        self._turn_away(shutting_down())

    def close(self) -> None:
        self.drain()
        workers = [seat.worker for seat in self._seats if seat.worker]
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.close()
        self._threads.shutdown()

    def check_open(self) -> None:
        if self.draining:
            raise shutting_down()
        if all(seat.broken for seat in self._seats):
            raise StartError.because(self._seats[0].failure)

    def _turn_away(self, error: AbortedError) -> None:
        for ticket in self._queue:
            if not ticket.seat.done():
                ticket.seat.set_exception(error)

    def _free_seats(self) -> list[Seat]:
        return [seat for seat in self._seats if not seat.taken and not seat.broken]

    async def _take_seat(self, on_move: Callable[[int], None] | None) -> Seat:
        if free := self._free_seats():
            seat = max(free, key=lambda seat: seat.readiness)
            seat.taken = True
            return seat
        ticket = Ticket(on_move)
        self._queue.append(ticket)
        if on_move:
            on_move(len(self._queue))
        try:
            return await ticket.seat
        except asyncio.CancelledError:
            # The seat may have come in the same turn of the loop as the cancel.
            if ticket.seat.done() and not ticket.seat.cancelled() and not ticket.seat.exception():
                self._release(ticket.seat.result())
            raise
        finally:
            self._leave(ticket)

    def _release(self, seat: Seat) -> None:
        waiting = (ticket for ticket in self._queue if not ticket.seat.done())
        ticket = None if seat.broken else next(waiting, None)
        seat.taken = ticket is not None
        if ticket:
            ticket.seat.set_result(seat)
            self._leave(ticket)
            if ticket.on_move:
                ticket.on_move(0)

    def _leave(self, ticket: Ticket) -> None:
        if ticket in self._queue:
            place = self._queue.index(ticket)
            del self._queue[place]
            for position, behind in enumerate(self._queue[place:], place + 1):
                if behind.on_move:
                    behind.on_move(position)

    async def _recover(self, seat: Seat, worker: Worker, job: asyncio.Future[Any]) -> None:
        with suppress(Exception):  # Its caller hears of that, if it still listens.
            await job
        if not self.draining:
            await asyncio.get_running_loop().run_in_executor(self._threads, worker.settle)
        if not self.draining:
            with suppress(StartError):
                seat.fill()
        seat.recovery = None

    async def _replace_the_dead(self) -> None:
        while True:
            await asyncio.sleep(0.5)
            for seat in self._seats:
                if (seat.worker or seat.failure) and not seat.taken and not seat.recovery:
                    with suppress(StartError):
                        seat.fill()
                    self._release(seat)  # Calls may have queued while it was broken.
            try:
                self.check_open()
            except StartError as error:
                self._turn_away(error)


def shutting_down() -> AbortedError:
    return AbortedError(StopReason.SHUTDOWN, STOP_MESSAGES[StopReason.SHUTDOWN])
