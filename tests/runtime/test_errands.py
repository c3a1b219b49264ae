"""Work that the caller does while its threads simulate."""

import sys
import threading

import pytest

from sentinfer.runtime.workers import Workers

PATIENCE = 60  # Seconds, which only a failing test waits.


def test_an_errand_overlaps_the_first_map_and_then_gives_its_thread_back():
    begun, both, callers = threading.Event(), threading.Barrier(2), []

    def task(number):
        begun.set()
        both.wait(PATIENCE)  # Two tasks can meet only once the second thread is free.
        return number

    def errand():
        assert begun.wait(PATIENCE)
        assert not both.broken
        callers.append(threading.current_thread())

    plain = Workers(2)
    workers = plain.with_errand(errand)
    assert list(plain.map(abs, [-1])) == [1]
    assert not callers
    for _ in range(2):
        assert list(workers.map(task, range(4))) == [0, 1, 2, 3]
    assert callers == [threading.current_thread()]


def test_ctrl_c_in_an_errand_leaves_no_thread_waiting_and_no_setting_changed():
    def errand():
        raise KeyboardInterrupt

    interval, before = sys.getswitchinterval(), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        list(Workers(2).with_errand(errand).map(abs, range(4)))
    for thread in set(threading.enumerate()) - before:
        thread.join(PATIENCE)
        assert not thread.is_alive()
    assert sys.getswitchinterval() == pytest.approx(interval, abs=2e-6)  # Whole microseconds.
