"""Doing steps in order, while a second thread works ahead on one that has all it needs.

Much of a step is serial, so two steps side by side use the cores better than one. The caller sees none of this: steps
are announced on its thread and in order, and a step's error is raised only at its turn.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

from MorphoSegLogic.core.kernels import thread_count, using_threads

Item = TypeVar("Item")


def run_in_order(
    steps: Sequence[Item],
    work: Callable[[Item], None],
    *,
    announce: Callable[[Item, bool], None],
    needs: Callable[[Item, Item], bool],
    is_due: Callable[[Item], bool],
) -> None:
    """Do each step in turn, and let a second thread begin a later one that has all it needs.

    Args:
        steps: In an order in which each follows all that it needs.
        work: Does one step. It is called for every step, due or not, and its error is raised at that step's turn.
        announce: Told of each step at its turn, on the caller's thread, and whether the step was due.
        needs: Tells whether its first step must wait for its second.
        is_due: Tells whether a step has anything to compute. Only those are begun early.
    """
    threads, working = thread_count(), set[int]()
    early: dict[int, Future[None]] = {}

    def do(index: int, share: int) -> None:
        try:
            with using_threads(lambda: share if len(working) > 1 else threads):
                work(steps[index])
        finally:
            working.discard(index)

    def is_ready(index: int, turn: int) -> bool:
        before = [other for other in range(turn, index) if needs(steps[index], steps[other])]
        return all(other in early and early[other].done() and not early[other].exception() for other in before)

    with ThreadPoolExecutor(1) as side, _outlasting(early.values()):
        for turn, step in enumerate(steps):
            announce(step, turn in early or is_due(step))
            if turn in early:
                early[turn].result()
                continue
            working.add(turn)
            if threads > 1 and len(working) == 1:
                # The last one, as this thread will be long in coming to it.
                waiting = (index for index in range(len(steps) - 1, turn, -1) if index not in early)
                if ahead := next((index for index in waiting if is_ready(index, turn) and is_due(steps[index])), None):
                    working.add(ahead)
                    early[ahead] = side.submit(do, ahead, threads // 2)
            do(turn, threads - threads // 2)


@contextmanager
def _outlasting(futures: Collection[Future[None]]) -> Iterator[None]:
    """Wait for the futures at the end, even through a second Ctrl-C, lest the caller tidy up under a running step."""
    try:
        yield
    finally:
        while not all(future.done() for future in futures):
            with suppress(KeyboardInterrupt):
                wait(futures)
