"""Run MorphoSeg on heads with references, and print the scorer's figures as the tables of docs/validation.md.

    python -m Testing.validation.scores DATA OUT [--phantoms] [--only CASE,...] [--set STAGE.NAME=VALUE]

DATA has the validation heads in heads/ and their scorer and simulator in tools/. Finished cases in OUT are kept.
"""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from MorphoSegLogic.core.kernels import thread_count

PHANTOMS = {f"noise_{n}_shading_{s}": (n, s) for n, s in product((0, 1, 3, 5, 7, 9), (0, 20, 40))}
TABLES = {
    "brain": [
        "mask_dice",
        "white_dice",
        "cortex_dice",
        "cerebellum_dice",
        "brainstem_dice",
        "ventricles_dice",
        "deep_grey_as_cortex_percent",
        "wrong_side_percent",
        "phantom_white_dice",
        "phantom_grey_dice",
    ],
    "cortex": [
        "median_thickness_mm",
        "stated_thickness_error_mm",
        "central_depth",
        "white_distance_mm",
        "pial_distance_mm",
    ],
    "sulcus": ["landmark_error_mm", "sulcus_precision", "sulcus_recall"],
    "head": ["outer_skull_error_mm", "calvaria_dice", "least_gap_mm", "unlabelled_inside_ml"],
}


def scored(name, arguments):
    sys.path.insert(0, str(arguments.data / "tools"))
    import score

    saved, case, result = arguments.out / f"{name}.json", arguments.data / "heads" / name, arguments.out / name
    if saved.exists():
        return json.loads(saved.read_text())
    if name in PHANTOMS:
        case, (noise, shading) = arguments.out / "cases" / name, PHANTOMS[name]
        if not (case / "case.json").exists():
            simulate = [sys.executable, arguments.data / "tools/simulate.py", case]
            subprocess.run([*simulate, "--noise", str(noise), "--shading", str(shading)], check=True)
    t1 = case / json.loads((case / "case.json").read_text())["t1"]
    command = [sys.executable, "-m", "MorphoSegLogic", "run", t1, "-o", result, "--resume", "--threads", "1"]
    status = subprocess.run([*command, "--progress", "none", *(f"--set={one}" for one in arguments.set)]).returncode
    figures = score.score(case, result, arguments.groups.split(","))
    outcome = {"status": status, "figures": figures, "missed": sorted(score.misses(case, figures))}
    saved.write_text(json.dumps(outcome))
    print(name, status, *outcome["missed"], file=sys.stderr, flush=True)
    return outcome


def table(outcomes, columns):
    def cell(outcome, column):
        own = {name: value for name, value in outcome["figures"].items() if name.rpartition(".")[2] == column}
        digits = 3 if "dice" in column or "distance" in column else 2
        return " / ".join(
            f"**{v:.{digits}f}**" if k in outcome["missed"] else f"{v:.{digits}f}" for k, v in own.items()
        )

    columns = [column for column in columns if any(cell(outcome, column) for outcome in outcomes.values())]
    rows = [[name, *(cell(outcome, column) for column in columns)] for name, outcome in outcomes.items()]
    head = [["Case", *(column.replace("_", " ") for column in columns)], ["---"] * (len(columns) + 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in head + [row for row in rows if any(row[1:])])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--phantoms", action="store_true", help="the 18 phantoms in place of the heads")
    parser.add_argument("--only", help="case names")
    parser.add_argument("--groups", default=",".join(TABLES))
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    names = list(PHANTOMS) if arguments.phantoms else sorted(path.name for path in (arguments.data / "heads").iterdir())
    names = arguments.only.split(",") if arguments.only else names
    with ProcessPoolExecutor(thread_count()) as pool:
        outcomes = dict(zip(names, pool.map(partial(scored, arguments=arguments), names), strict=True))
    for group in arguments.groups.split(","):
        print(f"### {group.title()}\n\n{table(outcomes, TABLES[group])}\n")
    failures = {
        name: (one["status"], one["missed"]) for name, one in outcomes.items() if one["status"] or one["missed"]
    }
    sys.exit(f"Exit status and misses: {failures}" if failures else 0)


if __name__ == "__main__":
    main()
