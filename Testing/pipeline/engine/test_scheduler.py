import signal
import threading

import pytest

from MorphoSegLogic.core.kernels import thread_count, using_threads
from MorphoSegLogic.pipeline.engine.scheduler import run_in_order

TASKS = ["first", "slow", "after slow", "free", "after free"]
NEEDS = {("slow", "first"), ("free", "first"), ("after slow", "slow"), ("after free", "free"), ("after free", "slow")}


def go(work, threads, due=TASKS, heard=None):
    heard = [] if heard is None else heard
    with using_threads(threads):
        run_in_order(
            TASKS,
            work,
            announce=lambda task, is_due: heard.append((task, is_due, threading.current_thread())),
            needs=lambda task, other: (task, other) in NEEDS,
            is_due=due.__contains__,
        )
    return heard


def test_a_free_task_runs_beside_a_slow_one_and_they_share_the_threads():
    both, done, shares = threading.Barrier(2, timeout=60), [], {}

    def work(task):
        assert all(other in done for needing, other in NEEDS if needing == task)
        if task in ("slow", "free"):
            both.wait()
        shares[task] = thread_count()
        if task in ("slow", "free"):
            both.wait()
        done.append(task)

    heard = go(work, 5)
    assert sorted(done) == sorted(TASKS)
    assert (shares["first"], shares["slow"], shares["free"]) == (5, 3, 2)
    assert heard == [(task, True, threading.current_thread()) for task in TASKS]


@pytest.mark.parametrize(("threads", "due"), [(1, TASKS), (4, ["slow"])])
def test_nothing_runs_early_on_one_thread_or_if_it_is_not_due(threads, due):
    done = []
    heard = go(lambda task: done.append((task, threading.current_thread())), threads, due)
    assert done == [(task, threading.current_thread()) for task in TASKS]
    assert [task for task, is_due, _ in heard if is_due] == due


def test_an_early_error_waits_for_its_turn_and_stops_what_needs_it():
    failed, done, heard = threading.Event(), [], []

    def work(task):
        if task == "free":
            failed.set()
            raise ValueError(task)
        assert task != "slow" or failed.wait(60)
        done.append(task)

    with pytest.raises(ValueError, match="free"):
        go(work, 2, heard=heard)
    assert done == TASKS[:3]
    assert [task for task, _, _ in heard] == TASKS[:4]


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_a_second_interrupt_does_not_leave_an_early_task_running():
    returned, done = threading.Event(), []

    def work(task):
        if task == "slow":
            raise KeyboardInterrupt
        if task == "free":
            returned.wait(0.3)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            returned.wait(0.3)
        done.append(task)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        go(work, 2)
    done_by_then = list(done)
    returned.set()
    signal.signal(signal.SIGINT, handler)
    assert done_by_then == ["first", "free"]
