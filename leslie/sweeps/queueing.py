"""How many blocks to have on a cluster at once."""

import time
from typing import Any

_PER_THREAD = 2  # One block runs while the last one's result travels.
# An adaptive cluster asks for a worker for each five seconds of work that it can see.
_MOST_PER_THREAD = 256
_MOST_BYTES_PER_THREAD = 2**29


class Queue:
    """It lengthens while the caller waits for the workers, and shortens while they wait for it."""

    def __init__(self, client: Any) -> None:
        self._client, self._threads, self._counted = client, 1, -float("inf")
        self._extra, self._bytes = 0, 1

    @property
    def least(self) -> int:
        """As many blocks as keep every thread busy."""
        if (now := time.monotonic()) > self._counted + 0.2:  # Asking costs as much as a block.
            self._threads, self._counted = max(sum(self._client.nthreads().values()), 1), now
        return _PER_THREAD * self._threads

    @property
    def room(self) -> int:
        return self.least + self._extra

    def learn(self, awaited: bool, size: int) -> None:
        """Note whether a block had to be waited for, and the bytes that travel with one."""
        self._bytes = max(self._bytes, size)
        most = self._threads * min(_MOST_PER_THREAD, _MOST_BYTES_PER_THREAD // self._bytes)
        wanted = 2 * self._extra + 1 if awaited else self._extra - 1 - self._extra // 8
        self._extra = max(min(wanted, most - self.least), 0)
