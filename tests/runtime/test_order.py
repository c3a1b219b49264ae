"""The order in which threads give their results."""

import threading
from itertools import islice

from sentinfer.runtime.workers import Workers


def test_a_slow_task_holds_up_no_others_where_the_order_is_free():
    others_seen = threading.Event()

    def run(task):
        assert task or others_seen.wait(60)
        return task

    results = Workers(2).map(run, range(200), in_order=False)
    assert sorted(islice(results, 199)) == list(range(1, 200))
    others_seen.set()
    assert list(results) == [0]
