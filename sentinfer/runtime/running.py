"""The workers and progress bars of one job."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sentinfer.errors import InputError
from sentinfer.runtime.console import progress_bars
from sentinfer.runtime.libraries import one_blas_thread, quiet_libraries
from sentinfer.runtime.workers import Workers


@contextmanager
def running(jobs: int | None, scheduler: Any, progress: bool | None) -> Iterator[Workers]:
    """Local threads, or a Dask cluster where `scheduler` is its address or a `Client`."""
    with progress_bars(progress) as bars, quiet_libraries(), one_blas_thread():
        if scheduler is None:
            yield Workers(jobs, bars)
            return
        try:
            from sentinfer.runtime.cluster import connected
        except ImportError:
            raise InputError(
                '--scheduler needs Dask: run pip install ".[dask]" in the sentinfer folder'
            ) from None
        with connected(scheduler, jobs, bars) as cluster:
            yield cluster
