"""Where simulations run, and who hears of their progress."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from simulator.runs import checked_jobs

T = TypeVar("T")
R = TypeVar("R")


class Progress:
    """Hears how far the work has come. This base class tells nobody."""

    def start(self, label: str, total: int | None) -> None:
        """Begin a stage of `total` units, or of unknown length."""

    def advance(self, units: int = 1) -> None:
        """Note work done in the current stage. May be called from any thread."""

    def note(self, text: str) -> None:
        """Say something that should not wait until the work ends."""


class Workers:
    """Local threads. The compiled loops release the GIL, so threads use every core.

    Tasks carry their own seeds, so results do not depend on how many threads there are.
    """

    def __init__(self, jobs: int | None = None, progress: Progress | None = None) -> None:
        self.jobs = checked_jobs(jobs)
        self.progress = progress or Progress()

    @property
    def jobs_within_task(self) -> int:
        """The threads that a task may use when it cannot run beside the others."""
        return self.jobs

    def map(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        """Results in the order of the tasks. An error or Ctrl-C drops those not yet begun."""
        if self.jobs == 1:
            yield from map(function, tasks)
            return
        pool = ThreadPoolExecutor(self.jobs, thread_name_prefix="sentinfer")
        try:
            yield from pool.map(function, tasks)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
