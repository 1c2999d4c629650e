"""Seconds per stage and peak memory on the bundled sample, against ANTs N4 + Atropos in the same run.

    python -m Testing.validation.benchmark --ants PYTHON [--only run,mesh,large,cold]

PYTHON is an interpreter that has antspyx, which needs older libraries than MorphoSeg. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from MorphoSegLogic.core.kernels import thread_count
from MorphoSegLogic.spec import SAMPLE, read_report
from Testing import awkward_scans

YARDSTICK = """
import sys, time, ants
image, mask = ants.image_read(sys.argv[1]), ants.image_read(sys.argv[2])
start = time.perf_counter()
corrected = ants.n4_bias_field_correction(image, mask=mask)
ants.atropos(a=corrected, x=mask, i="kmeans[3]", m="[0.2,1x1x1]", c="[5,0]")
print(time.perf_counter() - start)
"""
# The most that each may take, as a share of the yardstick.
SHARES = {"align + tissues + structures": 0.35, "cortex": 0.4, "sulcus": 0.05, "head": 0.15, "whole run": 0.7}
SHARES |= {"mesh hex": 0.3, "mesh tet": 1.5}


def measured(*arguments, **environment):
    """Seconds from process start to its end, and its peak GiB."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "MorphoSegLogic", *map(str, arguments)]
    process = psutil.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{' '.join(command)} ended with {process.returncode}")
    return time.perf_counter() - start, peak / 2**30


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ants", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--only", default="run,mesh,large,cold")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        missed = benchmark(Path(scratch), arguments.ants, arguments.only.split(","))
    sys.exit(f"Too slow: {', '.join(missed)}" if missed else 0)


def benchmark(scratch, ants, parts):
    result, cache, missed = scratch / "sample", {}, []
    if "cold" in parts:
        cache = {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    first = measured("demo", "-o", result, **cache)
    command = [ants, "-c", YARDSTICK, SAMPLE, result / "brain_mask.nii.gz"]
    threads = {"ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS": str(thread_count())}
    yardstick = float(subprocess.check_output(command, env=os.environ | threads).split()[-1])
    print("| What | Seconds | Share of the yardstick | Limit | Peak GiB |\n|---|---|---|---|---|")

    def row(name, seconds, peak=None):
        cells = (
            name,
            f"{seconds:.1f}",
            f"{seconds / yardstick:.2f}",
            SHARES.get(name, ""),
            f"{peak:.1f}" if peak else "",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        missed.extend([name] * (seconds / yardstick > SHARES.get(name, np.inf)))

    row("N4 + Atropos", yardstick)
    whole = measured("demo", "-o", result, **cache)
    seconds = read_report(result).seconds
    for stage, value in seconds.items():
        row(stage, value)
    row("align + tissues + structures", seconds["align"] + seconds["tissues"] + seconds["structures"])
    row("whole run", *whole)
    row("--help", *measured("--help"))
    if "cold" in parts:
        row("first run, compiling", *first)
    for kind in ("hex", "tet") if "mesh" in parts else ():
        measured("mesh", result, "--kind", kind, **cache)
        row(f"mesh {kind}", *measured("mesh", result, "--kind", kind, **cache))
    if "large" in parts:
        scan = awkward_scans.Scan.of(result)
        margins = [((256 - length) // 2, (257 - length) // 2) for length in scan.t1.data.shape]
        for name, large in (
            ("256³ voxels", scan.showing(np.pad(scan.t1.data, margins))),
            ("ten times the voxels", awkward_scans.with_voxels(scan, (0.463,) * 3)),
        ):
            row(name, *measured("run", large.saved(scratch / "large.nii.gz"), "-o", result, **cache))
    return missed


if __name__ == "__main__":
    main()
