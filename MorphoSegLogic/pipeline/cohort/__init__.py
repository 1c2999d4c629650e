"""`morphoseg batch`: one result folder for each scan of a cohort, one table and one page."""

import contextlib
from pathlib import Path

from MorphoSegLogic.core.kernels import thread_count
from MorphoSegLogic.pipeline.cohort.outcomes import Outcome, ranked
from MorphoSegLogic.pipeline.cohort.page import PAGE, encode_page
from MorphoSegLogic.pipeline.cohort.subjects import Subject, find_subjects, with_lesions, with_scans
from MorphoSegLogic.pipeline.cohort.table import TABLE, encode_table
from MorphoSegLogic.pipeline.cohort.workers import Ending, SubjectRun, in_processes, on_cluster
from MorphoSegLogic.pipeline.engine.runner import Changes, as_changes, is_finished
from MorphoSegLogic.pipeline.store.folder import is_litter, is_result_folder, locking
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.errors import InputError, MorphoSegError, require_count
from MorphoSegLogic.spec.parameters import Parameters
from MorphoSegLogic.spec.report import Listener, Progress
from MorphoSegLogic.spec.stages import stage_named

__all__ = ["PAGE", "TABLE", "Outcome", "run_batch"]

_LOCK = ".morphoseg-batch.lock"
_STAMP = "work/source.txt"
_THREADS_A_JOB = 2
_MOST_JOBS = 4  # At 3 GiB each, what a laptop holds.


def run_batch(
    folder: str | Path,
    results: str | Path,
    *,
    parameters: Parameters | Changes | None = None,
    with_pd: bool = False,
    with_t2: bool = False,
    with_ct: bool = False,
    with_lesion: bool = False,
    until: str | None = None,
    recompute: bool = False,
    jobs: int | None = None,
    threads: int | None = None,
    dask: str | None = None,
    progress: Listener | None = None,
) -> list[Outcome]:
    """Build the head model of each scan of a cohort, and write `cohort.csv` and `cohort.html`.

    Finished subjects are skipped, and the others resumed. A subject's failure is an outcome, not an error.

    Args:
        folder: A BIDS data set, or a folder with one image file or subfolder for each subject.
        results: The folder that gets one result folder for each subject.
        parameters: A whole set; or `{stage: {name: value}}`, to change only those.
        with_pd: Give each scan the image named `_PDw` that lies beside it, as in BIDS.
        with_t2: Likewise the image named `_T2w`.
        with_ct: Likewise the image named `_ct`, which may also lie in the folder `ct`.
        with_lesion: Give each scan the lesion's mask that lies beside it.
        until: The last stage to run; by default all.
        recompute: Compute again the steps that another version of MorphoSeg computed.
        jobs: How many scans run at once, each in a process of its own; by default one for two cores, at most 4.
        threads: For each scan; by default its share of the cores, and 1 on a cluster.
        dask: The address or the file of a Dask scheduler, on whose workers to run in place of local processes.
        progress: Called with a `Progress` at the start, and as each subject ends.

    Returns:
        One outcome for each subject: those that are not done first, then the doubtful, then the rest.

    Raises:
        InputError: There are no scans, an option is wrong, or `results` is in use or holds other files.
    """
    folder, results = Path(folder).absolute(), Path(results).absolute()
    changes = {stage: dict(values) for stage, values in as_changes(parameters).items()}
    _require_sense(changes, until, jobs, threads, dask)
    subjects = find_subjects(folder, results, reserved={TABLE, PAGE})
    for kind in (kind for kind, wanted in (("pd", with_pd), ("t2", with_t2), ("ct", with_ct)) if wanted):
        subjects = with_scans(subjects, kind)
    if with_lesion:
        subjects = with_lesions(subjects)
    _require_own(results)
    say = progress or (lambda progress: None)

    with locking(results, _LOCK):
        endings = {each.name: Ending("refused", each.fault) for each in subjects if each.fault}
        stamps = {each.name: each.stamp() for each in subjects if not each.fault}
        skipped = [name for name, stamp in stamps.items() if _is_done(results / name, stamp, changes, until, recompute)]
        endings |= dict.fromkeys(skipped, Ending("done"))
        waiting = [each for each in subjects if each.name not in endings]
        say(Progress("batch", 0.0, f"{len(subjects)} subjects: {len(skipped)} finished, {len(waiting)} to run"))
        if not dask:
            jobs = jobs or max(min(thread_count() // (threads or _THREADS_A_JOB), _MOST_JOBS, len(waiting)), 1)
            threads = threads or max(thread_count() // jobs, 1)
        runs = [
            SubjectRun(each.scan, each.scans, results / each.name, changes, until, threads, each.given, recompute)
            for each in waiting
        ]
        for subject_run in runs:
            with contextlib.suppress(OSError):
                (subject_run.result / _STAMP).unlink()
        try:
            with contextlib.closing(on_cluster(runs, dask) if dask else in_processes(runs, jobs or 1)) as running:
                for count, (subject_run, ending) in enumerate(running, 1):
                    name = subject_run.result.name
                    endings[name] = ending
                    if ending.status == "done":
                        with contextlib.suppress(MorphoSegError):  # Without it, the next batch merely reads the scan.
                            write_atomically(subject_run.result / _STAMP, stamps[name].encode())
                    say(Progress("batch", round(count / len(runs), 3), f"{name}: {ending.status}"))
        except KeyboardInterrupt:
            _summarise(results, subjects, endings)
            raise
        return _summarise(results, subjects, endings)


def _require_sense(
    changes: Changes, until: str | None, jobs: int | None, threads: int | None, dask: str | None
) -> None:
    Parameters().updated(changes)
    if until is not None:
        stage_named(until)
    require_count("jobs", jobs)
    require_count("threads", threads)
    if dask and jobs:
        raise InputError("On a Dask cluster, its workers set the number of jobs. Leave out --jobs.")


def _require_own(results: Path) -> None:
    """Refuse a folder that holds anything but an earlier batch or the results of single runs."""
    if results.exists() and not results.is_dir():
        raise InputError(f"{results} is a file. Give a new or empty folder for the results.")
    if not (results / _LOCK).exists() and not all(is_litter(e) or is_result_folder(e) for e in results.glob("*")):
        raise InputError(f"{results} holds files that no batch made. Give a new or empty folder for the results.")


def _is_done(result: Path, stamp: str, changes: Changes, until: str | None, recompute: bool) -> bool:
    try:
        return (result / _STAMP).read_bytes() == stamp.encode() and is_finished(result, changes, until, recompute)
    except OSError:
        return False


def _summarise(results: Path, subjects: list[Subject], endings: dict[str, Ending]) -> list[Outcome]:
    unfinished = Ending("unfinished", "The batch was interrupted. Run it again.")
    outcomes = [Outcome.of(each, results / each.name, endings.get(each.name, unfinished)) for each in subjects]
    outcomes = ranked(outcomes)
    write_atomically(results / TABLE, encode_table(outcomes))
    write_atomically(results / PAGE, encode_page(outcomes))
    return outcomes
