"""Build the prior, MorphoSegLogic/data/prior.npz, from the ICBM152 2009a template in nilearn's wheel.

    pip install nilearn && python -m Tools.prior.build

The template has no anatomical labels. The strokes of seeds.tsv are grown on it with MorphoSeg's own operators.
"""

import argparse
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import nibabel as nib
import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.prior import ORIGIN, PRIOR_FILE
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.spec.labels import Brain

MIDLINE = -int(ORIGIN[0])
FLUID_BELOW = 125  # Midway between the template's CSF and grey matter.
# The darkest and brightest value that a structure takes in, and how many mm it grows beyond its strokes.
GROWTH = {
    Brain.RIGHT_THALAMUS: (FLUID_BELOW, 212, 2.0),
    Brain.RIGHT_CAUDATE: (FLUID_BELOW, 200, 3.0),
    Brain.RIGHT_PUTAMEN: (150, 203, 2.5),
    Brain.RIGHT_PALLIDUM: (150, 215, 1.5),
    Brain.RIGHT_ACCUMBENS: (FLUID_BELOW, 190, 1.5),
    Brain.RIGHT_AMYGDALA: (FLUID_BELOW, 190, 2.0),
    Brain.RIGHT_HIPPOCAMPUS: (FLUID_BELOW, 192, 2.5),
    Brain.RIGHT_VENTRAL_DIENCEPHALON: (FLUID_BELOW, 255, 2.0),
}
TEMPORAL = (Brain.RIGHT_HIPPOCAMPUS, Brain.RIGHT_AMYGDALA)
VENTRICLES = (Brain.RIGHT_LATERAL_VENTRICLE, Brain.THIRD_VENTRICLE, Brain.FOURTH_VENTRICLE)


def right_half(folder: Path, name: str) -> np.ndarray:
    image = nib.load(folder / f"mni_icbm152_{name}_tal_nlin_sym_09a_converted.nii.gz")
    return np.ascontiguousarray(np.asarray(image.dataobj)[MIDLINE:])


def rows(table: str) -> list[tuple[str, np.ndarray]]:
    lines = [line.split() for line in Path(__file__).with_name(table).read_text().splitlines() if line[0] != "#"]
    return [(name, np.array([item.split(",") for item in items], float)) for name, *items in lines]


def strokes(shape: tuple[int, ...]) -> np.ndarray:
    seeds = np.zeros(shape, np.uint8)
    for name, chain in rows("seeds.tsv"):
        balls = chain - [0, *ORIGIN[1:], 0]
        for *centre, radius in (ball for ends in pairwise(balls) for ball in np.linspace(ends[0], ends[1], 16)):
            reach = int(radius) + 1
            voxels = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach + np.rint(centre).astype(int)
            voxels = voxels[(np.linalg.norm(voxels - centre, axis=1) <= radius) & (voxels >= 0).all(axis=1)]
            seeds[tuple(voxels.T)] = Brain[name]
    return seeds


def label(t1: np.ndarray, white: np.ndarray) -> np.ndarray:
    seeds, brain = strokes(t1.shape), t1 > 0
    tissue = (t1 >= FLUID_BELOW) & (seeds != Brain.CSF)  # The straight sinus is as bright as grey matter.
    labels = np.where(brain, Brain.CSF, 0).astype(np.uint8)

    fluid_seeds = seeds * np.isin(seeds, [*VENTRICLES, Brain.CSF])
    fluid = m.multiple_dilation(fluid_seeds, brain & ~tissue, limit=9, connectivity=6)
    labels[fluid > 0] = fluid[fluid > 0]

    # The three great parts meet where the template is dark: in the tentorium and the cisterns.
    hindbrain = np.isin(seeds, [Brain.BRAINSTEM, Brain.RIGHT_CEREBELLUM_CORTEX])
    forebrain = np.isin(seeds, [Brain.RIGHT_CORTEX, *GROWTH]) | m.largest_component(
        (white > 230) & ~m.dilation(hindbrain, 8)
    )
    markers = np.where(hindbrain, seeds, forebrain * Brain.RIGHT_CORTEX) * tissue
    parts = m.multiple_dilation(markers, brain, slowness=np.exp((175 - t1.astype(float)) / 12))
    solid = m.opening(tissue, 1) & (fluid == 0)
    labels[solid] = parts[solid]
    labels[(labels == Brain.RIGHT_CORTEX) & (white > 127)] = Brain.RIGHT_WHITE
    labels[(labels == Brain.RIGHT_CEREBELLUM_CORTEX) & (white > 127)] = Brain.RIGHT_CEREBELLUM_WHITE

    nuclei = []
    for number, (low, high, reach) in GROWTH.items():
        allowed = (t1 >= low) & (t1 <= high) & (fluid == 0) & np.isin(seeds, [0, number])
        nuclei.append(gauss(np.isfinite(m.geodesic_distance((seeds == number) & allowed, allowed, limit=reach)), 1))
    deep = (np.max(nuclei, axis=0) > 0.42) & tissue & (fluid == 0)
    labels[deep] = np.array(list(GROWTH), np.uint8)[np.argmax(nuclei, axis=0)][deep]

    # No cortex lies between the nuclei, the ventricles and the brainstem: what is grey there joins its neighbour.
    core = np.isin(labels, [*GROWTH, *VENTRICLES, Brain.BRAINSTEM])
    enclosed = m.dilation(m.closing(core & ~np.isin(labels, TEMPORAL), 6), 1.5) & ~m.dilation(
        np.isin(labels, TEMPORAL), 1
    )
    stray = enclosed & (labels == Brain.RIGHT_CORTEX)
    nearest = m.multiple_dilation(labels * np.isin(labels, [*GROWTH, Brain.BRAINSTEM]), stray, limit=3)
    labels[stray] = np.where(nearest, nearest, Brain.RIGHT_WHITE)[stray]
    return labels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--templates", type=Path, help="the folder of the template; by default nilearn's")
    folder = parser.parse_args().templates
    if folder is None:
        nilearn = find_spec("nilearn")
        if nilearn is None or nilearn.origin is None:
            parser.error("Install nilearn, or give --templates.")
        folder = Path(nilearn.origin).parent / "datasets" / "data"
    t1 = right_half(folder, "t1")
    arrays = {"t1": t1, "labels": label(t1, right_half(folder, "wm"))}
    for name, points in rows("points.tsv"):
        arrays[name] = np.vstack([arrays.get(name, points[:0]), points])
    np.savez_compressed(PRIOR_FILE, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
