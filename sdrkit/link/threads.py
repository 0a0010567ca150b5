"""Running one piece of work on several threads at once."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


class Team:
    """The calling thread, and `threads` - 1 others that help it."""

    def __init__(self, threads: int) -> None:
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(threads, "sdrkit")

    def share(self, work: Callable[[], None], pieces: int) -> None:
        """Call `work` on each thread. It must take pieces until none is left.

        So a thread that the system wakes late does less, and nobody waits for it to start.
        """
        helpers = [self._pool.submit(work) for _ in range(min(self._helpers, pieces - 1))]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
