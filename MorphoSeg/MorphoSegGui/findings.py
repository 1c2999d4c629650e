"""A report's checks, warnings and measures in plain words."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from MorphoSegLogic.scene.tables import figures
from MorphoSegLogic.spec import Report
from MorphoSegLogic.spec.lesion import lesion_rows
from MorphoSegLogic.spec.report import Check, ReportWarning

# These read on Slicer's light style and on its dark one.
GOOD, CAUTION, BAD = "#2e9e4f", "#d08a00", "#e0403a"
_VERDICTS = {"good": ("✓", GOOD), "doubtful": ("!", CAUTION), "failed": ("✗", BAD)}


def describe(report: Report | None, stages: Sequence[str], in_full: bool) -> str:
    """Rich text. What is wrong comes first, from any stage; in brief, what is right is only counted."""
    if report is None or not (report.verdict == "failed" or any(stage in report.seconds for stage in stages)):
        return "Not run yet."
    passed = [check for check in report.checks if check.passed and check.stage in stages]
    lines = [_line(*_VERDICTS[report.verdict], f"<b>Verdict: {report.verdict}</b>")]
    lines += [_check_line(check) for check in report.checks if not check.passed]
    lines += map(_warning_line, report.warnings)
    if in_full:
        lines += map(_check_line, passed)
    elif passed:
        total = sum(check.stage in stages for check in report.checks)
        lines.append(_line("✓", GOOD, f"{len(passed)} of {total} checks passed. The module of each stage lists them."))
    # Lists are too long for a panel. The table of measures has them.
    measures = (item for stage in stages if in_full for item in report.measures.get(stage, {}).items())
    brief = {name: value for name, value in measures if not isinstance(value, list) and name != "lesion"}
    return _page(lines, lesion_rows(report) + figures(brief))


def describe_mesh(report: Mapping[str, Any]) -> str:
    measures = {name: report[name] for name in ("elements", "nodes", "size_mm")} | report["quality"]
    return _page([_check_line(Check(**check)) for check in report["checks"]], figures(measures))


def _check_line(check: Check) -> str:
    if check.passed:
        return _line("✓", GOOD, escape(check.claim))
    cure = f"<br>{_for_a_panel(check.cure)}" if check.cure else ""
    return _line("✗", BAD, f"<b>Not true:</b> {escape(check.claim)} <b>Found:</b> {escape(check.found)}{cure}")


def _warning_line(warning: ReportWarning) -> str:
    return _line("!", CAUTION, f"{_for_a_panel(warning.message)} <i>[{escape(warning.code)}]</i>")


def _for_a_panel(text: str) -> str:
    return escape(text.replace(" with --resume", ""))


def _page(lines: Sequence[str], measures: Sequence[tuple[str, str]]) -> str:
    rows = [f"<tr><td>{escape(name)}&nbsp;&nbsp;</td><td>{escape(value)}</td></tr>" for name, value in measures]
    return "<hr>".join(f"<table>{''.join(part)}</table>" for part in (lines, rows) if part)


def _line(mark: str, colour: str, text: str) -> str:
    return f'<tr><td style="color:{colour}"><b>{mark}</b>&nbsp;</td><td>{text}</td></tr>'
