"""How hot loops are compiled and spread over threads.

Kernels release the GIL and are run on slabs by Python threads. numba's own `parallel=True` is not used: it compiles
several times slower, and its fallback threading layer aborts when two threads enter it, as two hemispheres would.
A kernel writes only its own slab and never sums across slabs, so no result depends on the number of threads.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import event

Item = TypeVar("Item")
Value = TypeVar("Value")

_SLABS_A_THREAD = 4
_local = threading.local()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a hot loop, so that numba compiles it at its first call, caches it on disk and releases the GIL."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a small function that only kernels call. LLVM inlines it, which compiles faster than if numba did."""
    return numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def thread_count() -> int:
    """Return how many threads the caller may use: all cores, unless it is within `using_threads`."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = getattr(_local, "threads", None)
    return (limit() if callable(limit) else limit) or available


@contextmanager
def using_threads(count: int | Callable[[], int] | None) -> Iterator[None]:
    """Limit the threads of the operators that this thread calls within the `with` block.

    Args:
        count: The limit, or a function that gives the present limit at each call. None allows all cores.
    """
    before = getattr(_local, "threads", None)
    _local.threads = count
    try:
        yield
    finally:
        _local.threads = before


def in_parallel(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Call a function on each item, on several threads.

    Args:
        function: It runs with an equal share of the caller's threads.
        items: Its argument for each call.

    Returns:
        The results, in the order of the items.
    """
    work, threads = list(items), thread_count()
    workers = min(threads, len(work))
    if workers <= 1:
        return [function(item) for item in work]
    share = threads // workers

    def call(item: Item) -> Value:
        with using_threads(share):
            return function(item)

    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(call, work))


def over_slabs(function: Callable[..., Any], length: int, *arguments: Any) -> None:
    """Split `range(length)` into consecutive parts, and run a kernel on each, on several threads.

    Args:
        function: The kernel, called as `function(start, stop, *arguments)`. It must write only to its own part.
        length: The number of planes, rows or other items to cover.
        *arguments: Passed to every call, the output array among them.
    """
    threads = min(thread_count(), length)
    if threads <= 1:
        function(0, length, *arguments)
        return
    # Each thread takes the next slab when it is free, as neither the slabs' work nor the cores' speed is even.
    parts = min(_SLABS_A_THREAD * threads, length)
    slabs = iter(range(parts))

    def work() -> None:
        for part in slabs:
            function(length * part // parts, length * (part + 1) // parts, *arguments)

    others = [_slab_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        for other in others:
            if not other.cancel():
                other.result()


@cache
def _slab_pool(process: int) -> ThreadPoolExecutor:
    # One for each process: a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(max(os.cpu_count() or 1, 2), "morphoseg")


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, as soon as numba has to compile a kernel within the `with` block."""
    once = cache(announce)

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
