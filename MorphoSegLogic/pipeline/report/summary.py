"""`report.json`, gathered from the record."""

import platform
from collections.abc import Iterator
from importlib import metadata

from MorphoSegLogic import __version__
from MorphoSegLogic.pipeline.engine.stage_step import steps_of
from MorphoSegLogic.pipeline.report.page import write_page
from MorphoSegLogic.pipeline.report.plausible_ranges import implausible_figures
from MorphoSegLogic.pipeline.store.edits import edited_files
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.report import FORMAT_VERSION, REPORT, Check, Report, ReportWarning
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import ALIGNMENT
from MorphoSegLogic.spec.warning_codes import WarningCode, explained_by

_LIBRARIES = ("numpy", "scipy", "numba", "nibabel")


def write_report(record: Record, pictured: Result | None = None, *, stopped: bool = False) -> Report:
    """Gather the findings of all finished steps, and write `report.json`.

    Args:
        record: That of the result folder.
        pictured: The folder's files, if `report.html` is to be drawn too. The page is written first, because
            `report.json` marks the folder as finished.
        stopped: Whether an error other than a failed check ended the run, of which the report then warns.

    Returns:
        The report as written.
    """
    versions = {"morphoseg": __version__, "python": platform.python_version()}
    versions |= {library: metadata.version(library) for library in _LIBRARIES}
    report = Report(FORMAT_VERSION, versions, record.parameters, {}, {}, {}, [], [], edited_files(record))
    report.warnings.extend(ReportWarning(STAGES[0].name, **note) for notes in record.notes.values() for note in notes)
    for stage in STAGES:
        keys = [step.key for step in steps_of([stage]) if step.key in record.steps]
        done = [record.steps[key] for key in keys]
        report.step_versions.update({key: record.steps[key].version for key in keys})
        if done and len(done) == len(stage.steps):
            report.seconds[stage.name] = round(sum(step.seconds for step in done), 2)
        for findings in (part for step in done for part in (step.computed, step.verified)):
            report.checks.extend(Check(stage.name, **check) for check in findings.checks)
            report.warnings.extend(ReportWarning(stage.name, **warning) for warning in findings.warnings)
            report.volumes.update(findings.volumes)
            if findings.measures:
                report.measures.setdefault(stage.name, {}).update(findings.measures)
    report.warnings[:] = _first_causes([*report.warnings, *_on_the_whole(report, stopped)])
    if pictured is not None and pictured.has(ALIGNMENT):
        write_page(pictured, report)
    write_atomically(record.folder / REPORT, report.to_json().encode())
    return report


def _on_the_whole(report: Report, stopped: bool) -> Iterator[ReportWarning]:
    """The warnings that are no single step's."""
    first, last = STAGES[0].name, [STAGES[0].name, *report.seconds][-1]
    is_lost = any(check.name == "aligned" and not check.passed for check in report.checks)
    if is_lost and all(warning.code != WarningCode.ALIGNMENT_FAILED for warning in report.warnings):
        yield ReportWarning(
            first, "The alignment failed, so no later stage was run.", WarningCode.ALIGNMENT_FAILED.value
        )
    if stopped:
        message = "The run stopped before its end. Mend what its error named, and run again with --resume."
        yield ReportWarning(last, message, WarningCode.RUN_STOPPED.value)
    if report.other_versions:
        stages = dict.fromkeys(
            key.partition(".")[0] for key, made in report.step_versions.items() if made != __version__
        )
        message = (
            f"Results of MorphoSeg {', '.join(report.other_versions)} were kept in {', '.join(stages)}; this is "
            f"{__version__}, whose results may differ. To compute them again and keep your edits, use --recompute "
            "(in the panel: Recompute with this version)."
        )
        yield ReportWarning(next(iter(stages)), message, WarningCode.OTHER_VERSION.value)
    if unusual := "; ".join(figure.name.lower() for figure in implausible_figures(report)):
        message = f"Outside the usual range: {unusual}. See in the pictures whether that is anatomy or error."
        yield ReportWarning(last, message, WarningCode.UNUSUAL_FIGURES.value)


def _first_causes(warnings: list[ReportWarning]) -> list[ReportWarning]:
    explained = explained_by(warning.code for warning in warnings)
    return [warning for warning in warnings if warning.code not in explained]
