"""Running many scans at once: in local processes, or on a Dask cluster."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import MorphoSegLogic
from MorphoSegLogic.pipeline.engine.runner import run
from MorphoSegLogic.spec.errors import InputError, MorphoSegError

_CONNECTING_SECONDS = 10


@dataclass(frozen=True)
class SubjectRun:
    """The arguments of `run` for one subject, to be sent to another process. `changes` is its `parameters`."""

    scan: Path
    scans: Mapping[str, Path]
    result: Path
    changes: Mapping[str, Mapping[str, object]]
    until: str | None
    threads: int | None
    given: Mapping[str, Path]
    recompute: bool


@dataclass(frozen=True)
class Ending:
    """How one subject's run ended.

    Attributes:
        status: "done", "refused", "failed" or "unfinished".
        error: Why it is not done; else empty.
    """

    status: str
    error: str = ""


Endings = Generator[tuple[SubjectRun, Ending], None, None]


def in_processes(runs: list[SubjectRun], jobs: int) -> Endings:
    """Run each scan in a process of its own, so that a crash or a lack of memory costs only that scan.

    Args:
        runs: What to run.
        jobs: How many run at once.

    Yields:
        Each run and its ending, as soon as it ends. Closing the generator ends the processes that are left.
    """
    children: set[subprocess.Popen[bytes]] = set()
    starting, stopped = threading.Lock(), threading.Event()
    search = [str(Path(MorphoSegLogic.__file__).parents[1]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search))}

    def carry_out(subject_run: SubjectRun) -> Ending:
        with starting:
            if stopped.is_set():
                return Ending("unfinished")
            pipe = subprocess.PIPE
            child = subprocess.Popen(
                _command(subject_run), env=environment, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe
            )
            children.add(child)
        output, _ = child.communicate()
        with starting:
            children.remove(child)
        return _ending(child.returncode, output)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            futures = {pool.submit(carry_out, subject_run): subject_run for subject_run in runs}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            with starting:
                stopped.set()
                for child in children:
                    child.terminate()


def _command(subject_run: SubjectRun) -> list[str]:
    options = [
        f"--set={stage}.{name}={value}" for stage, own in subject_run.changes.items() for name, value in own.items()
    ]
    settings = {**subject_run.scans, "until": subject_run.until, "threads": subject_run.threads}
    options += [f"--{name}={value}" for name, value in settings.items() if value]
    options += [f"--given={name}={path}" for name, path in subject_run.given.items()]
    start = [sys.executable, "-P", "-m", "MorphoSegLogic", "run", str(subject_run.scan), "-o", str(subject_run.result)]
    return [*start, "--recompute" if subject_run.recompute else "--resume", "--progress=json", *options]


def _ending(status: int, output: bytes) -> Ending:
    if status == 0:
        return Ending("done")
    for line in reversed(output.splitlines()):
        if line.startswith(b'{"error"'):
            return Ending("refused" if status == 2 else "failed", json.loads(line)["error"])
    return Ending("failed", f"Its process died (status {status}), perhaps for lack of memory. Try fewer --jobs.")


def on_cluster(runs: list[SubjectRun], scheduler: str) -> Endings:
    """Run each scan on a Dask cluster. If a worker dies, Dask hands its scan to another, which resumes it.

    Args:
        runs: What to run. The workers must see their paths.
        scheduler: The address of a running scheduler, or its scheduler file.

    Yields:
        Each run and its ending, as soon as it ends.

    Raises:
        InputError: Dask is not installed, or no scheduler answers.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("Dask is not installed. Install it with: pip install distributed") from None
    where = {"scheduler_file" if Path(scheduler).is_file() else "address": scheduler}
    try:
        client = distributed.Client(**where, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Give its address, as tcp://HOST:PORT, or its file."
        ) from error
    with client:
        futures = {client.submit(_on_worker, subject_run, pure=False): subject_run for subject_run in runs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                ending = future.result()
            except distributed.KilledWorker:
                ending = Ending("failed", "Each worker that took it died, perhaps for lack of memory. Give them 4 GiB.")
            except Exception as error:
                ending = Ending("failed", f"It failed on the cluster ({type(error).__name__}: {error}).")
            yield futures[future], ending


def _on_worker(subject_run: SubjectRun) -> Ending:
    # A scheduler grants a worker one core for each scan, however many the machine has.
    threads = subject_run.threads or 1
    try:
        run(
            subject_run.scan,
            subject_run.result,
            pd=subject_run.scans.get("pd"),
            t2=subject_run.scans.get("t2"),
            ct=subject_run.scans.get("ct"),
            given=subject_run.given,
            parameters=subject_run.changes,
            until=subject_run.until,
            resume=True,
            recompute=subject_run.recompute,
            threads=threads,
        )
    except MorphoSegError as error:
        return Ending("refused" if isinstance(error, InputError) else "failed", str(error))
    return Ending("done")
