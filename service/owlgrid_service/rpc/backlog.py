"""The events of a solve that its reader has not yet taken."""

import asyncio
import itertools
from collections import deque
from collections.abc import AsyncIterator

from owlgrid.v1.solve_pb2 import Progress, SolveResponse
from owlgrid_service.domain.solve import Event
from owlgrid_service.rpc.conversion import write_event

MOST_PROGRESS = 256
MOST_INCUMBENTS = 8


class Backlog:
    """A reader that keeps up gets every event. One that lags loses the oldest of each kind.

    Each event supersedes those of its kind before it, so what remains is still monotone, and ends
    with the latest bounds and the best layout.
    """

    def __init__(self) -> None:
        self._progress: deque[tuple[int, SolveResponse]] = deque(maxlen=MOST_PROGRESS)
        self._incumbents: deque[tuple[int, SolveResponse]] = deque(maxlen=MOST_INCUMBENTS)
        self._order = itertools.count()
        self._news = asyncio.Event()
        self._closed = False
        self._loop = asyncio.get_running_loop()

    def add_from_thread(self, event: Event) -> None:
        self._loop.call_soon_threadsafe(self.add, write_event(event))

    def add_queue_position(self, position: int) -> None:
        self.add(SolveResponse(progress=Progress(queue_position=position)))

    def add(self, response: SolveResponse) -> None:
        lane = self._incumbents if response.HasField("incumbent") else self._progress
        lane.append((next(self._order), response))
        self._news.set()

    def close(self) -> None:
        self._closed = True
        self._news.set()

    async def __aiter__(self) -> AsyncIterator[SolveResponse]:
        while True:
            if lanes := [lane for lane in (self._progress, self._incumbents) if lane]:
                yield min(lanes, key=lambda lane: lane[0][0]).popleft()[1]
            elif self._closed:
                return
            else:
                self._news.clear()
                await self._news.wait()
