"""Run MorphoSeg on heads with references, and print the scorer's figures as the tables of docs/validation.md.

    python -m Testing.validation.scores DATA OUT [--sweep | --phantoms | --only CASE,...] [--set STAGE.NAME=VALUE]

DATA has the validation heads in heads/, and their scorer, simulator and troubles in tools/. A case is a head, a
phantom, or HEAD+TROUBLE. Finished cases in OUT are kept. The exit status is 1 if a run fails or misses a target.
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
from MorphoSegLogic.spec import read_report

PHANTOMS = {f"noise_{n}_shading_{s}": (n, s) for n, s in product((0, 1, 3, 5, 7, 9), (0, 20, 40))}
TROUBLES = (
    "small_head",
    "very_small_head",
    "small_and_flat",
    "dark_white_matter",
    "resection",
    "signal_loss",
    "dark_centre",
    "bright_air",
    "fat_suppression",
    "noisy_air",
    "markers",
)
BASES = ("aomic1", "aomic2", "mne_ecog", "pycortex_s1")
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
        "cavity_as_tissue_percent",
    ],
    "cortex": [
        "median_thickness_mm",
        "stated_thickness_error_mm",
        "central_depth",
        "white_distance_mm",
        "pial_distance_mm",
    ],
    "sulcus": ["landmark_error_mm", "sulcus_precision", "sulcus_recall"],
    "head": ["outer_skull_error_mm", "calvaria_dice", "least_gap_mm", "unlabelled_inside_ml", "not_head_as_scalp_ml"],
    "whole": ["skullcap_dice", "inner_table_error_mm", "outer_table_error_mm", "skull_dice"],
    "atlas": ["parcels_dice", "sphere_parcels_dice", "electrodes_off_skin_mm", "electrode_error_mm"],
}


def case_folder(name, arguments):
    """The folder of a head, or of a phantom or troubled head, which is written if it is not there yet."""
    head, _, trouble = name.partition("+")
    heads, tools, made = arguments.data / "heads", arguments.data / "tools", arguments.cases / name
    if trouble:
        command = [tools / "stress.py", heads / head, made, trouble]
    elif name in PHANTOMS:
        noise, shading = PHANTOMS[name]
        command = [tools / "simulate.py", made, "--noise", str(noise), "--shading", str(shading)]
    else:
        return heads / name
    if not (made / "case.json").exists():
        subprocess.run([sys.executable, *command], check=True)
    return made


def scored(name, arguments):
    sys.path.insert(0, str(arguments.data / "tools"))
    import score

    saved, result = arguments.out / f"{name}.json", arguments.out / name
    if saved.exists():
        return json.loads(saved.read_text())
    case = case_folder(name, arguments)
    t1 = case / json.loads((case / "case.json").read_text())["t1"]
    command = [sys.executable, "-m", "MorphoSegLogic", "run", t1, "-o", result, "--resume", "--threads", "1"]
    command += ["--progress", "none", *(f"--set={one}" for one in arguments.set)]
    command += ["--until", arguments.until] if arguments.until else []
    status = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
    figures = score.score(case, result, arguments.groups.split(","))
    missed = sorted(score.misses(case, figures))
    warnings = [warning.code for warning in read_report(result).warnings] if (result / "report.json").exists() else []
    outcome = {"status": status, "figures": figures, "missed": missed, "warnings": warnings}
    saved.write_text(json.dumps(outcome))
    print(name, status, *(f"{figure}={figures[figure]}" for figure in missed), *warnings, file=sys.stderr, flush=True)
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
    parser.add_argument("--sweep", action="store_true", help=f"also each trouble on {', '.join(BASES)}")
    parser.add_argument("--only", help="case names")
    parser.add_argument("--cases", type=Path, help="where phantoms and troubled heads are kept; OUT/cases by default")
    parser.add_argument("--until", help="the last stage to run; choose --groups to match")
    parser.add_argument("--jobs", type=int, default=thread_count(), help="cases at a time")
    parser.add_argument("--groups", default=",".join(TABLES))
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    arguments.cases = arguments.cases or arguments.out / "cases"
    names = list(PHANTOMS) if arguments.phantoms else sorted(path.name for path in (arguments.data / "heads").iterdir())
    names += [f"{head}+{trouble}" for trouble, head in product(TROUBLES, BASES) if arguments.sweep]
    names = arguments.only.split(",") if arguments.only else names
    with ProcessPoolExecutor(arguments.jobs) as pool:
        outcomes = dict(zip(names, pool.map(partial(scored, arguments=arguments), names), strict=True))
    for group in arguments.groups.split(","):
        print(f"### {group.title()}\n\n{table(outcomes, TABLES[group])}\n")
    failures = {
        name: (one["status"], one["missed"]) for name, one in outcomes.items() if one["status"] or one["missed"]
    }
    sys.exit(f"Exit status and misses: {failures}" if failures else 0)


if __name__ == "__main__":
    main()
