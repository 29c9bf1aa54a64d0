"""Decides which jobs may run at the same time."""

import asyncio


class Turns:
    """A fixed number of turns, given in the order asked. A job that must run alone takes all."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._free = asyncio.Semaphore(size)
        self._first_in_line = asyncio.Lock()

    async def take(self, count: int) -> None:
        """Wait for so many turns. If the wait is cancelled, none is taken."""
        async with self._first_in_line:
            for taken in range(count):
                try:
                    await self._free.acquire()
                except asyncio.CancelledError:
                    self.give_back(taken)
                    raise

    def give_back(self, count: int) -> None:
        for _ in range(count):
            self._free.release()
