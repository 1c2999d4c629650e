"""`report.json`, gathered from the record."""

import platform
from importlib import metadata

from MorphoSegLogic import __version__
from MorphoSegLogic.pipeline.intake import edited_files
from MorphoSegLogic.pipeline.page import write_page
from MorphoSegLogic.pipeline.record import Record
from MorphoSegLogic.pipeline.result import Result
from MorphoSegLogic.pipeline.tasks import tasks_of
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.report import FORMAT_VERSION, REPORT, Caution, Check, Report
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import ALIGNMENT

_LIBRARIES = ("numpy", "scipy", "numba", "nibabel")


def write_report(record: Record, pictured: Result | None = None) -> Report:
    """With `pictured`, also `report.html`; that comes first, because `report.json` marks the folder as finished."""
    versions = {"morphoseg": __version__, "python": platform.python_version()}
    versions |= {library: metadata.version(library) for library in _LIBRARIES}
    report = Report(FORMAT_VERSION, versions, record.parameters, {}, {}, {}, [], [], edited_files(record))
    report.warnings.extend(Caution(STAGES[0].name, note) for notes in record.notes.values() for note in notes)
    for stage in STAGES:
        done = [record.steps[task.key] for task in tasks_of([stage]) if task.key in record.steps]
        if done and len(done) == len(stage.steps):
            report.seconds[stage.name] = round(sum(step.seconds for step in done), 2)
        for findings in (part for step in done for part in (step.computed, step.verified)):
            report.checks.extend(Check(stage.name, **check) for check in findings.checks)
            report.warnings.extend(Caution(stage.name, **warning) for warning in findings.warnings)
            report.volumes.update(findings.volumes)
            if findings.measures:
                report.measures.setdefault(stage.name, {}).update(findings.measures)
    if pictured is not None and pictured.has(ALIGNMENT):
        write_page(pictured, report)
    write_atomically(record.folder / REPORT, report.to_json().encode())
    return report
