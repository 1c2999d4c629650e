"""Mesh finished results with the defaults, nested and whole, and print each mesh's figures.

python -m Testing.validation.meshes [--kinds tet hex] [--tissues nested whole] RESULT...

The folders' meshes are replaced. The seconds are those of one thread's CPU, with checks and writing.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np

from MorphoSegLogic.formats.vtu import read_vtu
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.fe_mesh import make_mesh
from MorphoSegLogic.spec import MorphoSegError
from MorphoSegLogic.spec.meshes import MESHES, TISSUE_FILES, MeshParameters
from Testing.validation.scalp_tilt import coil_places, outside_of, tilts


def figures_of(result, kind, tissues):
    started = time.process_time()
    report = make_mesh(result.folder, MeshParameters(kind=kind, tissues=tissues), threads=1)
    seconds, errors = time.process_time() - started, report["volume_errors_percent"]
    worst, (quality, least) = max(errors, key=lambda name: abs(errors[name])), next(iter(report["quality"].items()))
    text = f"{report['elements'] / 1e6:.2f} M, {seconds:.1f} s, {worst} {errors[worst]:+.1f} %, {quality} {least:.2f}"
    if kind == "tet":
        mesh = read_vtu(result.path(MESHES[kind]))
        by_triangle, by_node = tilts(mesh.points, outside_of(mesh), coil_places(result))
        for name, degrees in (("node", by_node), ("triangle", by_triangle)):
            text += f", tilt by {name} {np.percentile(degrees, (50, 95, 100)).round(1)}"
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--kinds", nargs="+", default=list(MESHES))
    parser.add_argument("--tissues", nargs="+", default=list(TISSUE_FILES))
    arguments = parser.parse_args()
    for folder, kind, tissues in itertools.product(arguments.folders, arguments.kinds, arguments.tissues):
        try:
            line = figures_of(Result(folder), kind, tissues)
        except MorphoSegError as error:
            line = f"FAILED: {error}"
        print(f"{folder.name} {kind} {tissues}: {line}", flush=True)
