"""The verdict, each warning and failed check with its cure, the checks that passed, and the report's page."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import qt
from slicer.i18n import tr as _

from MorphoSegGui import MANUAL, controls
from MorphoSegGui.correcting import correct, correction_title
from MorphoSegLogic.scene import Case, corrections, freshness, report_page
from MorphoSegLogic.scene.tables import figures, in_words
from MorphoSegLogic.spec import Report
from MorphoSegLogic.spec.lesion import lesion_rows
from MorphoSegLogic.spec.report import Check, ReportWarning
from MorphoSegLogic.spec.slicer import cures
from MorphoSegLogic.spec.stages import stage_named

if TYPE_CHECKING:
    from MorphoSegGui.panel import Panel

# These read on Slicer's light style and on its dark one.
GOOD, CAUTION, BAD, STALE = "#2e9e4f", "#c98400", "#e0403a", "#8a8f98"
_TOLD_APART = ("lesion", "custom_tissues", "skull_thickness_mm", "cortex_distance_mm")
"""The measures that have rows or a section of their own."""


def verdict_look(verdict: str) -> tuple[str, str, str]:
    """Give the mark, the colour and the translated word of a verdict, or of a cohort's `refused` or `unfinished`."""
    return {
        "good": ("✓", GOOD, _("good")),
        "doubtful": ("!", CAUTION, _("doubtful")),
        "failed": ("✗", BAD, _("failed")),
        "refused": ("✗", BAD, _("refused")),
        "unfinished": ("○", STALE, _("unfinished")),
    }[verdict]


class Findings:
    """What the report says. What is wrong comes first, from any stage; a green check is never one that is outdated."""

    def __init__(self, panel: "Panel", form: Any) -> None:
        self._panel = panel
        self.verdict, self.details = controls.paragraph(rich=True), controls.paragraph(rich=True)
        self.verdict.wordWrap, self.changes = False, controls.paragraph()
        tip = _("Open the page with the pictures and figures of the last run in your browser.")
        self.report_button = controls.button(_("Open report"), tip, lambda: panel.change(self._open_report))
        self.rows: list[ConcernRow] = []
        self._rows_layout = qt.QVBoxLayout()
        top = controls.row(self.verdict, self.report_button)
        top.setStretch(0, 1)
        for part in (top, self.changes, self._rows_layout, self.details):
            form.addRow(part)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        report, stages = case.report if case else None, self._panel.logic.stages
        if report and report.verdict != "failed" and not any(stage in report.seconds for stage in stages):
            report = None
        outdated = freshness.outdated_stages(case) if case and report else []
        self.report_button.enabled, self.changes.visible = report is not None, bool(outdated)
        self.changes.text = _changes_text(case, outdated) if case and outdated else ""
        if not case or not report:
            self.verdict.text, self.details.text, self.details.visible = escape(_("Not run yet.")), "", False
            self._show_rows(case, [])
            return
        self.verdict.text = _verdict_text(report, bool(outdated))
        self._show_rows(case, [*(check for check in report.checks if not check.passed), *report.warnings])
        self.details.text = _details(report, stages, outdated, self._panel.lists_every_check)
        self.details.visible = bool(self.details.text)

    def _show_rows(self, case: Case | None, concerns: Sequence[Check | ReportWarning]) -> None:
        while len(self.rows) < len(concerns):
            self.rows.append(ConcernRow(self._panel.change))
            self._rows_layout.addWidget(self.rows[-1].widget)
        for index, row in enumerate(self.rows):
            row.widget.visible = index < len(concerns)
            if case and index < len(concerns):
                row.show(case, concerns[index])

    @staticmethod
    def _open_report(case: Case) -> None:
        controls.open_in_browser(report_page.write_page(case))


class ConcernRow:
    """One warning or failed check, with a button that goes to its place and one that also opens its correction."""

    def __init__(self, change: Callable[[Callable[[Case], object]], None]) -> None:
        self._warning: ReportWarning | None = None
        self._cure = ""
        self.widget, self.text = qt.QWidget(), controls.paragraph(rich=True)
        self.show_button = controls.button(_("Show"), _("Move the slices to the place."), lambda: change(self._go))
        tip = _("Go to the place, and open the tool that corrects it.")
        self.cure_button = controls.button("", tip, lambda: change(self._correct))
        buttons, layout = controls.row(self.show_button, self.cure_button), qt.QVBoxLayout(self.widget)
        buttons.insertStretch(0, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text)
        layout.addLayout(buttons)

    def show(self, case: Case, concern: Check | ReportWarning) -> None:
        """Make this the row of `concern`."""
        if isinstance(concern, Check):
            self._warning, self._cure = None, cures.FOR_CHECKS.get(concern.stage, "")
            self._cure = cures.FOR_NAMED_CHECKS.get(concern.name, self._cure)
            self.text.text = _table([_check_line(concern)])
        else:
            self._warning, self._cure = concern, cures.FOR_WARNINGS.get(concern.code, "")
            link = f'<a href="{MANUAL}/troubleshooting.md">[{escape(concern.code)}]</a>'
            self.text.text = _table([_line("!", CAUTION, f"{_for_a_panel(concern.message)} {link}")])
        title = correction_title(case, self._cure)
        self.cure_button.text, self.cure_button.visible = title, bool(title)
        self.show_button.visible = bool(
            self._warning and (self._warning.position or self._warning.code in cures.SHOWN_WITH)
        )

    def _go(self, case: Case) -> None:
        if self._warning:
            corrections.show_warning(case, self._warning)

    def _correct(self, case: Case) -> None:
        correct(case, self._cure)
        self._go(case)


def describe_mesh(report: Mapping[str, Any], is_outdated: bool) -> str:
    """Give an FE mesh's checks and figures as rich text, from the content of its JSON file."""
    if is_outdated:
        return _table([_line("○", STALE, escape(_("This mesh is out of date. Make it again.")))])
    measures = {name: report[name] for name in ("elements", "nodes", "size_mm")} | report["quality"]
    measures |= {"tissues": list(map(in_words, report["volumes_ml"]))}
    return _page([_check_line(Check(**check)) for check in report["checks"]], figures(measures))


def _verdict_text(report: Report, is_outdated: bool) -> str:
    mark, colour, word = verdict_look(report.verdict)
    text = _("Verdict: {verdict}").format(verdict=word)
    if is_outdated:
        mark, colour, text = "○", STALE, _("Out of date")
    return f'<span style="font-size:large; color:{colour}"><b>{mark} {escape(text)}</b></span>'


def _changes_text(case: Case, outdated: Sequence[str]) -> str:
    return _("You have changed: {changes}. Run again to update: {stages}.").format(
        changes=", ".join(map(controls.translated, freshness.changes(case).values())),
        stages=", ".join(controls.translated(stage_named(name).title) for name in outdated),
    )


def _details(report: Report, stages: Sequence[str], outdated: Sequence[str], in_full: bool) -> str:
    checks = [check for check in report.checks if check.stage in stages]
    lesion = [] if "sulcus" in outdated else lesion_rows(report)
    if not in_full:
        text = _("{passed} of {total} checks passed. The module of each stage lists them.")
        count = text.format(passed=sum(check.passed for check in checks), total=len(checks))
        return _page([] if outdated else [_line("✓", GOOD, escape(count))], lesion)
    lines = [
        _line("○", STALE, escape(controls.translated(check.claim))) if check.stage in outdated else _check_line(check)
        for check in checks
        if check.passed
    ]
    # Lists are too long for a panel. The table of measures has them.
    measures = (item for stage in stages if stage not in outdated for item in report.measures.get(stage, {}).items())
    brief = {name: value for name, value in measures if not isinstance(value, list) and name not in _TOLD_APART}
    return _page(lines, lesion + figures(brief))


def _check_line(check: Check) -> str:
    claim = escape(controls.translated(check.claim))
    if check.passed:
        return _line("✓", GOOD, claim)
    cure = f"<br>{_for_a_panel(check.cure)}" if check.cure else ""
    return _line("✗", BAD, f"<b>{_('Not true:')}</b> {claim} <b>{_('Found:')}</b> {escape(check.found)}{cure}")


def _for_a_panel(text: str) -> str:
    return escape(text.replace(" with --resume", ""))


def _page(lines: Sequence[str], measures: Sequence[tuple[str, str]]) -> str:
    rows = [
        f"<tr><td>{escape(controls.translated(name))}&nbsp;&nbsp;</td><td>{escape(value)}</td></tr>"
        for name, value in measures
    ]
    return "<hr>".join(_table(part) for part in (lines, rows) if part)


def _table(rows: Sequence[str]) -> str:
    return f"<table>{''.join(rows)}</table>"


def _line(mark: str, colour: str, text: str) -> str:
    return f'<tr><td style="color:{colour}"><b>{mark}</b>&nbsp;</td><td>{text}</td></tr>'
