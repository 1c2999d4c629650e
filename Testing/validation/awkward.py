"""Each awkward scan on its own through the whole run, against the result of the plain sample.

python -m Testing.validation.awkward OUT
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from MorphoSegLogic.core.kernels import thread_count
from MorphoSegLogic.pipeline import run
from MorphoSegLogic.spec import SAMPLE, MorphoSegError
from Testing.awkward_scans import GROUPS, SINGLY, Scan


def row(number, out):
    name, make = list(SINGLY.items())[number]
    scan = make(Scan.of(out / "sample"))
    try:
        report = run(scan.saved(out / f"{number}.nii.gz"), out / str(number), threads=1, resume=True)
    except MorphoSegError as error:
        return f"| {name} | {error} |"
    dice = " | ".join(f"{value:.2f}" for value in scan.dice(out / str(number)).values())
    return f"| {name} | {dice} | {len(report.warnings)} |"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    run(SAMPLE, folder / "sample", resume=True)
    print(f"| Scan | {' | '.join(GROUPS)} | warnings |\n{'|---' * (len(GROUPS) + 2)}|")
    with ProcessPoolExecutor(thread_count()) as pool:
        for line in pool.map(partial(row, out=folder), range(len(SINGLY))):
            print(line, flush=True)
