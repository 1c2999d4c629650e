"""One step of one stage, brought up to date in a result folder."""

import importlib
import time
from collections.abc import Iterable
from dataclasses import dataclass

from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.store.record import Record, StepRecord
from MorphoSegLogic.spec.declarations import ResultFile, Stage, Step
from MorphoSegLogic.spec.errors import GuaranteeError, InputError
from MorphoSegLogic.spec.parameters import Parameters
from MorphoSegLogic.spec.report import Check
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.warning_codes import WarningCode


@dataclass(frozen=True)
class StageStep:
    stage: Stage
    step: Step

    @property
    def key(self) -> str:
        return f"{self.stage.name}.{self.step.name}"

    def needs(self, other: "StageStep") -> bool:
        """All wait for the first stage, so that a refusal of the scan or the landmarks comes quickly."""
        return other.stage is STAGES[0] or not set(self.step.inputs).isdisjoint(other.step.outputs)

    def is_current(self, record: Record, *, steered: bool = True) -> bool:
        """Whether it is done and nothing that it rests on has changed. Without `steered`, only its inputs count."""
        done = record.steps.get(self.key)
        return (
            done is not None
            and done.outputs is not None
            and done.parameters == record.parameters[self.stage.name]
            and (record.input_hashes(self.step) if steered else record.hashes(self.step.inputs)).items()
            <= done.inputs.items()
            and all((record.folder / path).exists() for path, digest in done.outputs.items() if digest)
        )

    def bring_up_to_date(self, files: Job, parameters: Parameters, seconds_before: float = 0.0) -> None:
        """A step `x` is the function `x` of its stage's module in `steps`; `verify_x`, if any, checks its files."""
        started, record, step = time.perf_counter() - seconds_before, files.record, self.step
        module = importlib.import_module(f"MorphoSegLogic.pipeline.steps.{self.stage.name}")
        own = getattr(parameters, self.stage.name)
        if not self.is_current(record):
            earlier = record.steps.get(self.key)
            record.set_step(self.key, None)
            inputs, job = record.input_hashes(step), files.limited_to(step)
            try:
                getattr(module, step.name)(job, own)
            except InputError:
                if not job.written:  # A refused edit that steers the step must not cost all that follows from it.
                    record.set_step(self.key, earlier)
                raise
            for file in step.outputs:
                if file not in job.written:
                    record.discard(file)
                if record.is_edited(file) and not _steers(file):
                    job.warn(
                        WarningCode.EDIT_KEPT,
                        f"Your {file.path} was kept in place of a new result. Delete it to have it computed again.",
                    )
            record.set_step(self.key, StepRecord(record.parameters[self.stage.name], inputs, None, 0.0, job.findings))

        done, outputs = record.steps[self.key], record.hashes(step.outputs)
        if done.outputs != outputs:
            job = files.limited_to(step)
            if verify := getattr(module, f"verify_{step.name}", None):
                verify(job, own)
            seconds = done.seconds or time.perf_counter() - started
            record.set_step(
                self.key, StepRecord(done.parameters, done.inputs, outputs, seconds, done.computed, job.findings)
            )
            record.save()
        self._require_guarantees(record)

    def _require_guarantees(self, record: Record) -> None:
        done = record.steps[self.key]
        checks = [Check(self.stage.name, **check) for check in done.computed.checks + done.verified.checks]
        if failed := [check for check in checks if not check.passed]:
            edits = ", ".join(file.path for file in self.step.outputs if record.is_edited(file))
            mend = f"Correct or delete your {edits}" if edits else "Look at the brain mask and the labels, correct them"
            cures = dict.fromkeys(check.cure or f"{mend}, and run again with --resume." for check in failed)
            words = " ".join([*(check.complaint for check in failed), *cures])
            raise GuaranteeError(f"A guarantee is broken in {record.folder}. {words}")


def _steers(file: ResultFile) -> bool:
    """An edit of such a file is what the new results follow, so keeping it is no news."""
    return any(file in task.step.steered_by for task in steps_of(STAGES))


def steps_of(stages: Iterable[Stage]) -> list[StageStep]:
    return [StageStep(stage, step) for stage in stages for step in stage.steps]
