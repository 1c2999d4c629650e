"""The subjects of a folder that `morphoseg batch` wrote, as the cohort view lists them."""

import csv
from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.report import REPORT, read_report

_TABLE = "cohort.csv"
_ORDER = ("failed", "refused", "unfinished", "doubtful", "good")


@dataclass(frozen=True)
class CohortEntry:
    """One subject.

    Attributes:
        name: The name of its folder.
        result: Its result folder; None if there is nothing to open.
        verdict: failed, refused, unfinished, doubtful or good.
        doubts: Its error, failed checks and warnings, and the measures that are far from the cohort's.
    """

    name: str
    result: Path | None
    verdict: str
    doubts: tuple[str, ...]


def read_cohort(folder: str | Path) -> list[CohortEntry]:
    """List the subjects of a batch, the most doubtful first.

    Each subject's own report counts, so a correction that was written back shows at once. `cohort.csv` adds the
    subjects without a result and the unusual measures; a batch that still runs has none yet.

    Raises:
        InputError: The folder holds no results, or cannot be read.
    """
    folder = Path(folder).resolve()
    try:
        rows = _table_rows(folder / _TABLE)
        names = {entry.name for entry in folder.iterdir() if (entry / REPORT).is_file()}
    except (OSError, csv.Error) as error:
        raise InputError(f"{folder} cannot be read ({error}). Choose a folder that `morphoseg batch` made.") from error
    if not names and not rows:
        hint = "It is a single result: open it as one" if (folder / REPORT).is_file() else "Choose a batch's results"
        raise InputError(f"{folder} holds no subjects. {hint}.")
    entries = [
        _entry(name, (folder / name).resolve() if name in names else None, rows.get(name, {}))
        for name in {*names, *rows}
    ]
    return sorted(entries, key=lambda entry: (_ORDER.index(entry.verdict), -len(entry.doubts), entry.name))


def _table_rows(path: Path) -> dict[str, dict[str, str]]:
    if not path.is_file():
        return {}
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = [row for row in csv.DictReader(file, restval="") if row.get("subject")]
    # The table puts an apostrophe before a name that a spreadsheet would take for a formula.
    return {name[1:] if (name := row["subject"])[:2] in ("'=", "'+", "'-", "'@") else name: row for row in rows}


def _entry(name: str, result: Path | None, row: dict[str, str]) -> CohortEntry:
    status, errors = row.get("status", ""), tuple(filter(None, [row.get("error")]))
    try:
        report = read_report(result) if result else None
    except InputError as error:
        return CohortEntry(name, None, "failed", (str(error),))
    if report is None or status == "refused":  # The folder of a refused subject may be of an earlier scan.
        return CohortEntry(name, None, status if status in _ORDER else "unfinished", errors)
    unusual = [text for text in row.get("unusual", "").split(" | ") if text]
    failed = [check.complaint for check in report.checks if not check.passed]
    doubts = (*failed, *(warning.message for warning in report.warnings), *unusual)
    return CohortEntry(name, result, "doubtful" if report.verdict == "good" and unusual else report.verdict, doubts)
