"""What became of each subject, and which ones deserve a look."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

from MorphoSegLogic.pipeline.cohort.subjects import Subject
from MorphoSegLogic.pipeline.cohort.workers import Ending
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.parcels import DESIKAN_NAME, read_parcel_table
from MorphoSegLogic.spec.report import Report, ReportWarning, read_report
from MorphoSegLogic.spec.stages.atlas import atlas_files
from MorphoSegLogic.spec.warning_codes import WarningCode

_FEWEST_TO_COMPARE = 6
_DEVIATIONS = 4.0
_LEAST_DIFFERENCE = 0.15
_LEAST_ML = 20
_COMPARED = ("prior_correlation", "thickness")
_VARYING = ("ventricle", "lesion", "hypointensities", "custom", "air")


@dataclass(frozen=True)
class Outcome:
    """What became of one subject of a batch.

    Attributes:
        name: The subject's, which is that of its result folder.
        scan: Its T1.
        result: Its result folder.
        status: "done", "refused", "failed" or "unfinished".
        error: Why it is not done; else empty.
        warnings: The message of each warning.
        unusual: A sentence for each measure that lies far from the cohort's.
        measures: Its columns of `cohort.csv`, by name: volumes in ml, the stages' measures, and the seconds.
        verdict: "good", "doubtful" or "failed"; empty if it was refused or is unfinished.
        codes: The code of each of the `warnings`.
        from_prior: The names of the volumes in `measures` whose borders come from the template prior.
        parcels: Its further columns, such as `lh_insula_thickness_mm`. They vary too much to make a subject doubtful.
    """

    name: str
    scan: Path
    result: Path
    status: str
    error: str
    warnings: list[str]
    unusual: list[str]
    measures: dict[str, Any]
    verdict: str = ""
    codes: list[str] = field(default_factory=list)
    from_prior: list[str] = field(default_factory=list)
    parcels: dict[str, float | None] = field(default_factory=dict)

    @classmethod
    def of(cls, subject: Subject, result: Path, ending: Ending) -> "Outcome":
        """Gather a subject's outcome from its report.

        Only a subject that is done gets measures: the folder of another may be of an earlier scan.

        Args:
            subject: Whose scan was run.
            result: Its result folder.
            ending: How the run ended.
        """
        outcome = cls(subject.name, subject.scan, result, ending.status, ending.error, [], [], {})
        if ending.status == "failed":
            with contextlib.suppress(InputError):
                report = read_report(result)
                if any(not check.passed and check.complaint in ending.error for check in report.checks):
                    return outcome._with_warnings(subject, report)
            return replace(outcome, verdict="failed")
        if ending.status != "done":
            return outcome
        with contextlib.suppress(InputError):
            report = read_report(result)
            measures = {f"{name}_ml": ml for name, ml in report.volumes.items()} | dict(_flattened(report.measures))
            measures["seconds"] = round(sum(report.seconds.values()), 1)
            from_prior = [f"{name}_ml" for name in report.volumes_from_prior]
            outcome = replace(outcome, parcels=dict(_parcel_columns(result)))
            return replace(outcome._with_warnings(subject, report), measures=measures, from_prior=from_prior)
        error = f"The report in {result} cannot be read. Run the batch again."
        return replace(outcome, status="failed", verdict="failed", error=error)

    def _with_warnings(self, subject: Subject, report: Report) -> "Outcome":
        own = [ReportWarning("head", note, WarningCode(f"no_{name}").value) for name, note in subject.lacking.items()]
        report = replace(report, warnings=own + report.warnings)
        texts, codes = [each.message for each in report.warnings], [each.code for each in report.warnings]
        return replace(self, warnings=texts, codes=codes, verdict=report.verdict)

    @property
    def is_doubtful(self) -> bool:
        """Whether the subject needs a look: it is not done, or has a warning or an unusual measure."""
        return bool(self.status != "done" or self.warnings or self.unusual)


def ranked(outcomes: list[Outcome]) -> list[Outcome]:
    """Compare each subject with the cohort, and sort them. A warning that most subjects share weighs little.

    Returns:
        The outcomes with `unusual` filled in: those that are not done first, then from the most doubtful to the least.
    """
    columns, sharing = defaultdict(list), defaultdict[str, int](int)
    for outcome in outcomes:
        for name, value in outcome.measures.items():
            if isinstance(value, int | float) and math.isfinite(value):
                columns[name].append(value)
        for warning in outcome.warnings:
            sharing[warning] += 1
    ranges = {name: limits for name, values in columns.items() if (limits := _cohort_range(name, values))}

    def judged(outcome: Outcome) -> Outcome:
        unusual = [
            f"{name} is {value:g}, against the cohort's median of {middle:g}."
            for name, (middle, reach) in ranges.items()
            if isinstance(value := outcome.measures.get(name), int | float) and abs(value - middle) > reach
        ]
        return replace(outcome, unusual=unusual)

    def rank(outcome: Outcome) -> tuple[bool, bool, float, str]:
        doubt = len(outcome.unusual) + sum(1 / sharing[warning] for warning in outcome.warnings)
        return outcome.status == "done", outcome.verdict != "failed", -doubt, outcome.name

    return sorted(map(judged, outcomes), key=rank)


def _cohort_range(name: str, values: list[float]) -> tuple[float, float] | None:
    """Give a measure's median and how far from it a value may lie; None if it varies too much between people."""
    middle = median(values)
    is_large = name.endswith("_ml") and middle >= _LEAST_ML and not any(word in name for word in _VARYING)
    is_site = "skull_thickness" in name and not name.endswith("median")  # One place of a skull varies too much.
    if len(values) < _FEWEST_TO_COMPARE or is_site or not (is_large or any(word in name for word in _COMPARED)):
        return None
    deviation = 1.4826 * median(abs(value - middle) for value in values)
    return middle, max(_DEVIATIONS * deviation, _LEAST_DIFFERENCE * abs(middle))


def _parcel_columns(result: Path) -> Iterator[tuple[str, float | None]]:
    """The columns of each atlas, one measure after another. Those of an added atlas begin with its name."""
    for atlas, files in atlas_files(result).items():
        prefix, rows = "" if atlas == DESIKAN_NAME else f"{atlas}.", read_parcel_table(result / files.table.path)
        names = [f"{prefix}{row['hemisphere']}_{row['parcel']}" for row in rows]
        names = [
            name if names.count(name) == 1 else f"{name}_{row['number']}" for name, row in zip(names, rows, strict=True)
        ]
        for measure in ("thickness_mm", "area_mm2", "volume_mm3"):
            for name, row in zip(names, rows, strict=True):
                yield f"{name}_{measure}", None if math.isnan(row[measure]) else row[measure]


def _flattened(measures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in measures.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
