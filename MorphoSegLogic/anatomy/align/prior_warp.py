"""The nonlinear fit of the prior: stiff on the raw head, and finer once the brain has been found and classified."""

from functools import cache

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import CSF_LEVEL, GREY_LEVEL, load_prior
from MorphoSegLogic.anatomy.align.working_grid import coarsened
from MorphoSegLogic.core.arrays import among, bounding_box
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.deformable.demons import demons
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.gain import GainProblem
from MorphoSegLogic.intensity.levelling import piecewise_linear
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain


def warp_to_head(t1: Volume, to_mni: np.ndarray, smoothness: float, lesion: Volume | None = None) -> Alignment:
    """The stiff fit on the raw scan, from the affine `to_mni`. Steps are smoothed over `smoothness` mm."""
    template, outside = _template(3.0)
    head, seen = _upright(t1, to_mni, template)
    seen &= _healthy(lesion, to_mni, template)
    shading = GainProblem(head, seen & m.erosion(outside == 0, 4, template.spacing), template.spacing, 40)
    shading.match(template.data * (template.data > 0.8))
    head = head / shading.gain.on(head.shape)
    typical, bright = np.quantile(head[seen & (outside == 0)], [0.35, 0.9])
    head = np.interp(head, [0.45 * typical, typical, bright], [CSF_LEVEL, GREY_LEVEL, 0.98])
    # The scalp lies behind the dark skull, so a flood from within the brain leaves it as dark as that.
    brain = m.reconstruct_grey(head * m.erosion(outside == 0, 12, template.spacing), head, 6)
    field = np.zeros((3, *head.shape), np.float32)
    weights = seen * np.clip((9 - outside) / 6, 0, 1)
    sigma = smoothness / template.spacing[0]
    field = demons(brain, template.data, weights, field, iterations=30, step_sigma=sigma, field_sigma=1.0)
    return Alignment(to_mni, field, template.affine)


def warp_to_brain(
    tissue_scale: Volume, mask: np.ndarray, start: Alignment, lesion: Volume | None = None, far: bool = False
) -> Alignment:
    """The finer fit within the brain `mask`. `tissue_scale` is on the scale of `Levels.on_tissue_scale`.

    With `far`, it begins on a coarser grid, from which the template's ventricles can swell to any size.
    """
    # The scale's CSF is that of the sulci, which is brighter than that of the template's ventricles.
    brain = tissue_scale.holding(piecewise_linear(tissue_scale.data * mask, (0.7, 2, 3), (CSF_LEVEL, GREY_LEVEL, 1)))
    alignment = start
    for mm, iterations in ((6.0, 80), (4.0, 60), (2.0, 20)) if far else ((4.0, 30), (2.0, 20)):
        template, _ = _template(mm)
        fixed, seen = _upright(brain, start.to_mni, template)
        seen &= _healthy(lesion, start.to_mni, template)
        ceiling = _ceiling(template)
        fixed, moving = np.minimum(fixed, ceiling), np.minimum(template.data, ceiling)
        field = demons(
            fixed, moving, seen, _regridded(alignment, template), iterations=iterations, step_sigma=1.5, field_sigma=0.7
        )
        alignment = Alignment(start.to_mni, field, template.affine)
    return alignment


@cache
def _template(mm: float) -> tuple[Volume, np.ndarray]:
    """The template in CSF with voxels of `mm`, and the mm outside it."""
    t1 = load_prior().t1
    t1 = t1.cropped(bounding_box(t1.data > 0, 10))
    brain = coarsened(t1.holding(t1.data > 0), mm).data > 0.5
    return coarsened(t1.holding(np.maximum(t1.data, CSF_LEVEL)), mm), m.distance(brain, (mm, mm, mm), limit=12)


def _ceiling(template: Volume) -> np.ndarray:
    """Brainstem and nuclei are darker than white matter in some scans only, so the fit must not lean on that."""
    prior = load_prior().labels
    numbers = resample_labels(prior.data, np.linalg.inv(prior.affine) @ template.affine, template.data.shape)
    to_brainstem, to_nuclei = (
        m.distance(among(numbers, part), template.spacing, limit=24)
        for part in ([Brain.BRAINSTEM], [*labels.THALAMUS, *labels.PUTAMEN, *labels.PALLIDUM])
    )
    return np.minimum(
        piecewise_linear(to_brainstem, (12, 24), (0.83, 1)), piecewise_linear(to_nuclei, (2, 8), (0.87, 1))
    )


def _upright(image: Volume, to_mni: np.ndarray, template: Volume) -> tuple[np.ndarray, np.ndarray]:
    """`image` on the template's grid, and where it was scanned."""
    blurred = gauss(image.data, 0.33 * template.spacing[0], image.spacing)
    matrix = np.linalg.inv(to_mni @ image.affine) @ template.affine
    seen = resample(blurred, matrix, template.data.shape, outside=-np.inf) > -np.inf
    return resample(blurred, matrix, template.data.shape, outside=None), seen


def _healthy(lesion: Volume | None, to_mni: np.ndarray, template: Volume) -> np.ndarray | bool:
    """Where the template's grid is clear of the lesion, and of its blur."""
    return True if lesion is None else _upright(lesion, to_mni, template)[0] < 0.05


def _regridded(alignment: Alignment, grid: Volume) -> np.ndarray:
    matrix = np.linalg.inv(alignment.field_affine) @ grid.affine
    return np.stack([resample(part, matrix, grid.data.shape, outside=None) / matrix[0, 0] for part in alignment.field])
