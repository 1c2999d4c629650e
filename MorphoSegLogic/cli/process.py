"""The command as a process of its own, which may be tuned in ways that a library must not be."""

import gc
import sys

from MorphoSegLogic.cli import main


def start() -> None:
    # numba and scipy load half a million objects that live to the end. Searching them for cycles takes seconds.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)
