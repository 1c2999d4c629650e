"""What became of each subject, and which ones deserve a look."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

from MorphoSegLogic.pipeline.cohort.subjects import Subject
from MorphoSegLogic.pipeline.cohort.workers import Ending
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.report import read_report

_FEWEST_TO_COMPARE = 6
_DEVIATIONS = 4.0
_LEAST_DIFFERENCE = 0.15
_LEAST_ML = 20
_COMPARED = ("prior_correlation", "thickness")


@dataclass(frozen=True)
class Outcome:
    """`status` is done, refused, failed or unfinished. `unusual` names measures far from those of the cohort."""

    name: str
    scan: Path
    result: Path
    status: str
    error: str
    warnings: list[str]
    unusual: list[str]
    measures: dict[str, Any]

    @classmethod
    def of(cls, subject: Subject, result: Path, ending: Ending) -> "Outcome":
        """Only a subject that is done has measures: the folder of another may be of an earlier scan."""
        outcome = cls(subject.name, subject.scan, result, ending.status, ending.error, [], [], {})
        if ending.status != "done":
            return outcome
        with contextlib.suppress(InputError):
            report = read_report(result)
            measures = {f"{name}_ml": ml for name, ml in report.volumes.items()} | dict(_flattened(report.measures))
            measures["seconds"] = round(sum(report.seconds.values()), 1)
            warnings = [text for text in (subject.note, *(warning.message for warning in report.warnings)) if text]
            return replace(outcome, warnings=warnings, measures=measures)
        return replace(outcome, status="failed", error=f"The report in {result} cannot be read. Run the batch again.")

    @property
    def is_doubtful(self) -> bool:
        return bool(self.status != "done" or self.warnings or self.unusual)


def ranked(outcomes: list[Outcome]) -> list[Outcome]:
    """With their unusual measures, the most doubtful first. A warning that most subjects share weighs little."""
    columns, sharing = defaultdict(list), defaultdict[str, int](int)
    for outcome in outcomes:
        for name, value in outcome.measures.items():
            if isinstance(value, int | float) and math.isfinite(value):
                columns[name].append(value)
        for warning in outcome.warnings:
            sharing[warning] += 1
    usual = {name: limits for name, values in columns.items() if (limits := _usual_range(name, values))}

    def judged(outcome: Outcome) -> Outcome:
        unusual = [
            f"{name} is {value:g}, against the cohort's median of {middle:g}."
            for name, (middle, reach) in usual.items()
            if isinstance(value := outcome.measures.get(name), int | float) and abs(value - middle) > reach
        ]
        return replace(outcome, unusual=unusual)

    def order(outcome: Outcome) -> tuple[bool, float, str]:
        doubt = len(outcome.unusual) + sum(1 / sharing[warning] for warning in outcome.warnings)
        return outcome.status == "done", -doubt, outcome.name

    return sorted(map(judged, outcomes), key=order)


def _usual_range(name: str, values: list[float]) -> tuple[float, float] | None:
    """The median, and how far from it a value may lie. Small structures and ventricles vary too much by nature."""
    middle = median(values)
    is_large = name.endswith("_ml") and middle >= _LEAST_ML and "ventricle" not in name
    if len(values) < _FEWEST_TO_COMPARE or not (is_large or any(word in name for word in _COMPARED)):
        return None
    deviation = 1.4826 * median(abs(value - middle) for value in values)
    return middle, max(_DEVIATIONS * deviation, _LEAST_DIFFERENCE * abs(middle))


def _flattened(measures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in measures.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
