"""Running the stages in order, and only those steps whose inputs have changed."""

import contextlib
import importlib
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from MorphoSegLogic.morphology.kernels import announcing_compilation, using_threads
from MorphoSegLogic.pipeline.derived import discard_outdated_meshes, discard_reports
from MorphoSegLogic.pipeline.folder import holding_folder, require_own_folder
from MorphoSegLogic.pipeline.intake import Intake
from MorphoSegLogic.pipeline.job import Job
from MorphoSegLogic.pipeline.record import Findings, Record, StepRecord
from MorphoSegLogic.pipeline.reporting import write_report
from MorphoSegLogic.spec.declarations import Stage, Step
from MorphoSegLogic.spec.errors import GuaranteeError, InputError, MorphoSegError
from MorphoSegLogic.spec.parameters import Parameters
from MorphoSegLogic.spec.report import Progress, Report, read_report
from MorphoSegLogic.spec.stages import STAGES, stage_named

Changes = Mapping[str, Mapping[str, object]]
_COMPILING = "Compiling the kernels, on the first run only"


def run(
    t1: str | Path,
    result: str | Path,
    *,
    pd: str | Path | None = None,
    parameters: Parameters | Changes | None = None,
    given: Mapping[str, str | Path] | None = None,
    until: str | None = None,
    resume: bool = False,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Report:
    """Build the head model of the scan `t1` in the folder `result`, up to and including the stage `until`.

    `parameters` is a whole set, or `{stage: {name: value}}` to change only those. With `resume`, finished steps,
    earlier parameters and the user's edits are kept. `given` has masks by the names in `spec.given.MASKS`.
    Raises InputError if an input is refused, GuaranteeError if a check fails, and MorphoSegError otherwise.
    """
    stages, changes = _stages_until(until), as_changes(parameters)
    if threads is not None and threads < 1:
        raise InputError(f"The number of threads cannot be {threads}. Give 1 or more.")
    folder = Path(result)
    require_own_folder(folder)
    chosen = Parameters().updated(Record.load(folder).parameters if resume else {}).updated(changes)
    meter = _Meter(stages, progress)

    with using_threads(threads), announcing_compilation(lambda: meter.say(_COMPILING)):
        started = time.perf_counter()
        meter.say("Reading the scan")
        intake = Intake.read(t1, pd, given or {}, chosen.align)
        with holding_folder(folder) as record:
            job = Job(record)
            record.parameters = chosen.to_dict()
            intake.store(job, record, resume)
            discard_reports(folder)
            try:
                for stage in stages:
                    for step in stage.steps:
                        _bring_up_to_date(job, record, stage, step, chosen, meter, started)
                        started = time.perf_counter()
            except BaseException as error:
                job.begin(None)
                with contextlib.suppress(MorphoSegError):  # A full disk must not hide the first error.
                    _tidy(record)
                    if record.steps:
                        write_report(record, job if isinstance(error, GuaranteeError) else None)
                raise
            _tidy(record)
            job.begin(None)
            meter.say("Drawing the report")
            report = write_report(record, job)
    meter.say("Done")
    return report


def is_finished(folder: Path, changes: Changes, until: str | None) -> bool:
    """Whether resuming with the same scan would compute nothing and end well."""
    try:
        record, report = Record.load(folder), read_report(folder)
        wanted = Parameters().updated(record.parameters).updated(changes).to_dict()
        return (
            wanted == record.parameters
            and all(check.passed for check in report.checks)
            and all(
                _is_current(record, stage, step)
                and record.steps[f"{stage.name}.{step.name}"].outputs == record.hashes(step.outputs)
                for stage in _stages_until(until)
                for step in stage.steps
            )
        )
    except InputError:
        return False


def as_changes(parameters: Parameters | Changes | None) -> Changes:
    return parameters.to_dict() if isinstance(parameters, Parameters) else parameters or {}


def _stages_until(last: str | None) -> tuple[Stage, ...]:
    return STAGES if last is None else STAGES[: STAGES.index(stage_named(last)) + 1]


class _Meter:
    def __init__(self, stages: tuple[Stage, ...], listener: Callable[[Progress], None] | None) -> None:
        self.stage, self.done = stages[0].name, 0.0
        self._total = sum(step.weight for stage in stages for step in stage.steps)
        self._listener = listener

    def say(self, message: str) -> None:
        if self._listener is not None:
            self._listener(Progress(self.stage, round(self.done / self._total, 3), message))


def _bring_up_to_date(
    job: Job, record: Record, stage: Stage, step: Step, parameters: Parameters, meter: _Meter, started: float
) -> None:
    """A step `x` is the function `x` of its stage's module in `steps`; `verify_x`, if any, checks its files."""
    key, own = f"{stage.name}.{step.name}", getattr(parameters, stage.name)
    module = importlib.import_module(f"MorphoSegLogic.pipeline.steps.{stage.name}")
    meter.stage = stage.name
    if not _is_current(record, stage, step):
        meter.say(step.doing)
        record.steps.pop(key, None)
        inputs = record.hashes(step.inputs)
        job.begin(step)
        getattr(module, step.name)(job, own)
        for file in step.outputs:
            if file not in job.written:
                record.discard(file)
            if record.is_edited(file):
                job.warn(f"Your {file.path} was kept in place of a new result. Delete it to have it computed again.")
        record.steps[key] = StepRecord(record.parameters[stage.name], inputs, None, 0.0, job.findings)

    done, outputs = record.steps[key], record.hashes(step.outputs)
    if done.outputs != outputs:
        job.begin(step)
        if verify := getattr(module, f"verify_{step.name}", None):
            verify(job, own)
        done.seconds = done.seconds or time.perf_counter() - started
        done.outputs, done.verified = outputs, job.findings
        record.save()
    meter.done += step.weight
    _require_guarantees(record, step, done)


def _is_current(record: Record, stage: Stage, step: Step) -> bool:
    done = record.steps.get(f"{stage.name}.{step.name}")
    return (
        done is not None
        and done.outputs is not None
        and done.parameters == record.parameters[stage.name]
        and done.inputs == record.hashes(step.inputs)
        and all((record.folder / path).exists() for path, digest in done.outputs.items() if digest)
    )


def _require_guarantees(record: Record, step: Step, done: StepRecord) -> None:
    broken = [check for check in done.computed.checks + done.verified.checks if not check["passed"]]
    if not broken:
        return
    edits = ", ".join(file.path for file in step.outputs if record.is_edited(file))
    cure = f"Correct or delete your {edits}" if edits else "Look at the brain mask and the labels, correct them"
    claims = " ".join(f"Not true: {check['claim'].rstrip('.')} ({check['found']})." for check in broken)
    raise GuaranteeError(f"A guarantee is broken in {record.folder}. {claims} {cure}, and run again with --resume.")


def _tidy(record: Record) -> None:
    """Remove what no longer follows from its inputs, so that the folder never mixes old and new."""
    for stage in STAGES:
        for step in stage.steps:
            key = f"{stage.name}.{step.name}"
            if not _is_current(record, stage, step):
                record.steps.pop(key, None)
                for file in step.outputs:
                    record.discard(file)
            elif (done := record.steps[key]).outputs != (found := record.hashes(step.outputs)):
                # Edited, in a stage that this run did not reach: its checks are of another file.
                done.outputs = {path: digest and "unverified" for path, digest in found.items()}
                done.verified = Findings()
    discard_outdated_meshes(record)
    record.save()
