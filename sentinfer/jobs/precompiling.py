"""The first fit on a machine: a second process compiles some loops while this one does the rest.

Numba compiles on one thread, and keeps its machine code on disk. So the two meet in that cache, and
if the helper is late or fails, the fit only compiles those loops itself. The helper is a plain
subprocess: `multiprocessing` would run the user's script again, and a worker of joblib would share
the terminal, and so print its own errors there.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile

import numpy as np
from numba import cloudpickle

from sentinfer.preparation.plan import Plan
from sentinfer.runtime.workers import Workers
from sentinfer.summaries import basic
from simulator.compiling import is_yet_to_cache


@contextmanager
def compiling_ahead(plan: Plan, workers: Workers) -> Iterator[None]:
    """If nothing is compiled yet, say so, and keep a helper at work while this block runs."""
    with ExitStack() as stack:
        if is_yet_to_cache(basic.compiled_statistics):
            workers.progress.note("Compiling the simulator for this machine. This happens once.")
            if workers.jobs > 1 and not plan.experiment.model.runs_users_code:
                with suppress(OSError):
                    helper = stack.enter_context(_start_helper(plan))
                    stack.callback(helper.kill)
                plan.experiment.run(*_any_point(plan))
        yield


def _start_helper(plan: Plan) -> "subprocess.Popen[bytes]":
    paths = [entry for entry in sys.path if isinstance(entry, str)]  # Imports ignore any other.
    with TemporaryFile() as file:
        cloudpickle.dump(plan, file)
        file.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},  # It imports what we do.
        )


def _any_point(plan: Plan) -> tuple[np.ndarray, np.random.Generator]:
    return np.zeros((1, plan.experiment.dimension)), np.random.default_rng(0)


def _compile_for(plan: Plan) -> None:
    plan.observed()
    if plan.options.checks:
        plan.estimate_states(*_any_point(plan))


if __name__ == "__main__":
    _compile_for(pickle.load(sys.stdin.buffer))
