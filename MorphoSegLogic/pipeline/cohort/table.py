"""The cohort's table."""

import csv
import io

from MorphoSegLogic.pipeline.cohort.outcomes import Outcome
from MorphoSegLogic.spec.parcels import as_cell

TABLE = "cohort.csv"


def encode_table(outcomes: list[Outcome]) -> bytes:
    """Return the bytes of `cohort.csv`: one row a subject, sorted by name, in UTF-8 with the mark that Excel needs."""
    rows = sorted(outcomes, key=lambda outcome: outcome.name)
    measures = list(dict.fromkeys(name for row in rows for name in row.measures))
    parcels = list(dict.fromkeys(name for row in rows for name in row.parcels))
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    last = ["verdict", "codes", "error", "warnings", "unusual", "scan", "from_prior"]
    writer.writerow(["subject", "status", "doubtful", *measures, *last, *parcels])
    for row in rows:
        values = [row.measures.get(name) for name in measures]
        texts = [
            row.verdict,
            " ".join(dict.fromkeys(row.codes)),
            row.error,
            " | ".join(row.warnings),
            " | ".join(row.unusual),
            str(row.scan),
            " ".join(row.from_prior),
        ]
        writer.writerow(
            map(_cell, [row.name, row.status, int(row.is_doubtful), *values, *texts, *map(row.parcels.get, parcels)])
        )
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    return as_cell(value) if isinstance(value, str) else value
