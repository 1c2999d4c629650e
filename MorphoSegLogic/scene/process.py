"""A child process that is polled, not waited for, and that can be ended with all its descendants.

It writes to a file: a pipe needs a thread to drain it, and Python threads stall while Slicer's event loop idles.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path


def interpreter() -> str:
    """Give the path of Slicer's own Python inside the application, and otherwise of the running one."""
    in_application = hasattr(sys.modules.get("slicer"), "app")
    return (shutil.which("PythonSlicer") if in_application else None) or sys.executable


class Process:
    """A running Python, with its output in a log file."""

    def __init__(self, arguments: Sequence[str | Path], folder: Path, environment: Mapping[str, str] = {}) -> None:
        """Run Python with `arguments`. Its log and its temporary files go into `folder`."""
        self._log = folder / "process.log"
        self._read = 0
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [interpreter(), *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env={**os.environ, **temporary, "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", **environment},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    @property
    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._process.poll()

    def new_lines(self) -> list[str]:
        """Give the whole lines that were written since the last call."""
        with self._log.open("rb") as log:
            log.seek(self._read)
            complete, newline, _ = log.read().rpartition(b"\n")
        self._read += len(complete) + len(newline)
        return complete.decode(errors="replace").splitlines()

    def last_words(self, lines: int = 6) -> str:
        """Give the last `lines` of the log, without those that report progress."""
        written = self._log.read_text(encoding="utf-8", errors="replace").splitlines()
        return "\n".join([line for line in written if line.strip() and not line.startswith("{")][-lines:])

    def end(self) -> None:
        """Kill the process and its descendants: PythonSlicer is only the launcher of the real interpreter."""
        if self.status is not None:
            return
        if sys.platform == "win32":
            command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
            subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
