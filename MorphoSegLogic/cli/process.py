"""The command as a process of its own, which may be tuned in ways that a library must not be."""

import gc
import sys

from MorphoSegLogic.cli import main


def start() -> None:
    """Run the command on this process's arguments, and exit with its status. This is the script `morphoseg`."""
    # numba and scipy load half a million objects that live to the end. Searching them for cycles takes seconds.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)
