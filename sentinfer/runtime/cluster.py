"""Running tasks on a Dask cluster. Tasks carry their own seeds, so results match local ones.

Dask's own executor would send the function with every task, take all the tasks at once, and wait
for ever on a scheduler that has no workers.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from dask.core import literal  # Keeps Dask from reading a value as part of its graph.
from distributed import Client, KilledWorker, wait

from sentinfer._version import __version__
from sentinfer.errors import FitError, InputError
from sentinfer.runtime.workers import Progress, Workers

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS, _NO_WORKER_SECONDS = 5, 30
_AHEAD_PER_THREAD, _LARGEST_BUNDLE = 8, 16


def _call(function: Callable[[T], R], task: literal) -> tuple[Any, Exception | None]:
    """A task's own error comes back as a value, so that it cannot be taken for the cluster's."""
    try:
        return function(task()), None
    except Exception as error:
        return None, error


def _each(function: Callable[[T], R], tasks: Sequence[T]) -> list[R]:
    return [function(task) for task in tasks]


def _installed_version() -> str:
    return __version__


class Cluster(Workers):
    """Workers whose `map` runs on the cluster."""

    def __init__(self, client: Any, jobs: int | None, progress: Progress) -> None:
        super().__init__(jobs, progress)
        self._client = client

    @property
    def jobs_within_task(self) -> int:
        return 1

    def gains_from_processes(self, fits: int) -> bool:
        return False

    def map_small(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
        # A task costs the scheduler a few milliseconds, so a hundred cores need far longer ones.
        threads = max(1, sum(self._client.nthreads().values()))
        size = min(max(len(tasks) // (2 * threads), 1), _LARGEST_BUNDLE)
        bundles = (tasks[start : start + size] for start in range(0, len(tasks), size))
        return chain.from_iterable(self.map(partial(_each, function), bundles))

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], in_order: bool = True
    ) -> Iterator[R]:
        for result, error in self._outcomes(function, tasks):
            if error:
                raise error
            yield result

    def _outcomes(
        self, function: Callable[[T], R], tasks: Iterable[T]
    ) -> Iterator[tuple[R, Exception | None]]:
        client, waiting = self._client, iter(tasks)
        # Sent once, as a task and not as scattered data, so that it outlives any worker.
        stored = client.submit(literal(function), pure=False)
        running: deque[Any] = deque()
        try:
            while True:
                ahead = _AHEAD_PER_THREAD * max(4, sum(client.nthreads().values()))
                if batch := [*map(literal, islice(waiting, max(0, 2 * ahead - len(running))))]:
                    running += client.map(_call, [stored] * len(batch), batch, pure=False)
                if not running:
                    return
                for _ in range(min(ahead, len(running))):
                    yield self._result(running.popleft())
        except (KilledWorker, CancelledError) as error:
            raise FitError(f"the Dask cluster dropped a task: {error}") from error
        except OSError as error:
            raise FitError(f"lost the connection to the Dask scheduler: {error}") from error
        finally:
            for future in (stored, *running):
                future.release()

    def _result(self, future: Any) -> Any:
        while not future.done():
            try:
                with self._client.as_current():
                    wait(future, timeout=2)
            except TimeoutError:
                self._wait_for_a_worker()
        return future.result()  # With no limit, since a large result is slow to download.

    def _wait_for_a_worker(self) -> None:
        try:
            if not self._client.nthreads():
                self._client.wait_for_workers(1, timeout=_NO_WORKER_SECONDS)
        except TimeoutError:
            raise FitError(
                f"the Dask scheduler has had no workers for {_NO_WORKER_SECONDS} seconds"
            ) from None


@contextmanager
def connected(scheduler: Any, jobs: int | None, progress: Progress) -> Iterator[Cluster]:
    """Workers at an address, or behind the caller's own `Client`, which is left open."""
    if not isinstance(scheduler, str | Client) or not scheduler:
        raise InputError(f"scheduler must be an address or a distributed.Client, not {scheduler!r}")
    with ExitStack() as stack:
        client: Any = scheduler
        if isinstance(scheduler, str):
            try:
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
            stack.callback(client.close)
        for at, found in client.run(_installed_version, on_error="return").items():
            if found != __version__:
                raise InputError(f"the Dask worker at {at} needs sentinfer {__version__}: {found}")
        yield Cluster(client, jobs, progress)
