"""Where simulations run, and who hears of their progress."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from copy import copy
from itertools import islice
from typing import Self, TypeVar

from sentinfer.runtime.cancelling import cancellable, stop_if_cancelled
from sentinfer.runtime.libraries import one_blas_thread, quiet_libraries, sharing_the_gil
from simulator.runs import checked_jobs

T = TypeVar("T")
R = TypeVar("R")

_IDLE_SECONDS = 10  # A process then gives back its memory.
_AHEAD_PER_THREAD = 32  # This bounds the memory of results that wait to be saved.


class Progress:
    """Hears how far the work has come. This base class tells nobody."""

    def start(self, label: str, total: int | None) -> None:
        """Begin a stage of `total` units, or of unknown length."""

    def advance(self, units: int = 1) -> None:
        """Note work done in the current stage. May be called from any thread."""

    def note(self, text: str) -> None:
        """Say something that should not wait until the work ends."""

    def warn(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            self.note(f"Warning: {text}")


class Workers:
    """Local threads. The compiled loops release the GIL, so threads use every core.

    Tasks carry their own seeds, so results do not depend on how many threads there are.
    """

    def __init__(self, jobs: int | None = None, progress: Progress | None = None) -> None:
        self.jobs = checked_jobs(jobs)
        self.progress = progress or Progress()
        self._errand: Callable[[], object] | None = None

    def with_errand(self, errand: Callable[[], object]) -> Self:
        """These workers, whose caller runs `errand` during their first `map`, in place of a thread.

        It is for work such as an import, which holds the GIL and would otherwise have to be done
        later with the other cores idle. It is not run where there are no threads to overlap with.
        """
        workers = copy(self)
        workers._errand = errand
        return workers

    @property
    def jobs_within_task(self) -> int:
        """The threads that a task may use when it cannot run beside the others."""
        return self.jobs

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], in_order: bool = True
    ) -> Iterator[R]:
        """Results in the order of the tasks. An error or Ctrl-C cancels the rest.

        Without `in_order`, they may come as they end, so that a slow task holds up no others.
        `Executor.map` would take every task at once, and joblib lets unread results pile up.
        """
        if self.jobs == 1:
            for task in tasks:
                stop_if_cancelled()
                yield function(task)
            return
        pool = ThreadPoolExecutor(self.jobs, thread_name_prefix="sentinfer")
        function = cancellable(function, cancelled := threading.Event())
        errand, self._errand, returned = self._errand, None, threading.Event()
        try:
            if errand:
                pool.submit(returned.wait)  # One thread leaves its core to the caller.
            futures = (pool.submit(function, task) for task in tasks)
            ahead = deque(islice(futures, _AHEAD_PER_THREAD * self.jobs))
            if errand:
                with sharing_the_gil():
                    errand()
            returned.set()
            while ahead:
                if not (in_order or ahead[0].done()):
                    wait(ahead, return_when=FIRST_COMPLETED)
                    ahead = deque(sorted(ahead, key=lambda future: not future.done()))
                yield ahead.popleft().result()
                ahead.extend(islice(futures, 1))
        finally:
            cancelled.set()
            returned.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def map_here(self, function: Callable[[T], R], tasks: Iterable[T]) -> list[R]:
        """As `map`, but never on a cluster: for work on data that would be slow to send."""
        return list(Workers(self.jobs).map(function, tasks))

    def map_small(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
        """As `map`, for tasks of a few hundredths of a second, which a cluster takes in bundles."""
        return self.map(function, tasks)

    def gains_from_processes(self, fits: int) -> bool:
        """Whether so many fits would end sooner in processes than in threads.

        A quarter of a fit holds the GIL, which two threads hardly notice and more do. A process
        takes seconds to start, and a third of a gigabyte.
        """
        return self.jobs > 2 and fits >= 4 * self.jobs

    def map_in_processes(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        """As `map`. Unlike spawned processes, joblib's do not run the user's script again."""
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", idle_worker_timeout=_IDLE_SECONDS):
            pool = Parallel(self.jobs, return_as="generator", batch_size=1, max_nbytes=None)
        return pool(delayed(_in_process)(function, task) for task in tasks)


def _in_process(function: Callable[[T], R], task: T) -> R:
    with quiet_libraries(), one_blas_thread():
        return function(task)
