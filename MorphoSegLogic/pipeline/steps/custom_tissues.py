"""The step of the stage `head` that lays the user's own tissues over the head model."""

import numpy as np

from MorphoSegLogic.anatomy.head.openings import opening_area
from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.pipeline.engine.job import Job, StepCode
from MorphoSegLogic.pipeline.store.custom_masks import read_custom_masks
from MorphoSegLogic.pipeline.store.head_files import on_grid_of, read_custom_labels, read_head_labels
from MorphoSegLogic.spec import HeadParameters, InputError
from MorphoSegLogic.spec.conductivities import tissue_names
from MorphoSegLogic.spec.custom_tissues import GIVEN_TISSUES, read_custom_tissues
from MorphoSegLogic.spec.stages.head import CUSTOM_LABELS, CUSTOM_STEP, HEAD_LABELS
from MorphoSegLogic.spec.warning_codes import WarningCode

_LEAST_KEPT = 0.75  # Of a mask. A hole that is drawn generously through the scalp loses less than the rest to the air.


def place(job: Job, parameters: HeadParameters) -> None:
    """Write the custom tissues as labels on the head's grid. What lies outside the head is left out.

    Raises:
        InputError: Nothing is left of a mask.
    """
    if not (job.has(GIVEN_TISSUES) and job.has(HEAD_LABELS)):
        return
    head, masks = read_head_labels(job)[0], read_custom_masks(job.folder)
    labels = np.zeros_like(head.data)
    for tissue, mask in masks.items():
        labels[(on_grid_of(mask, head) > 0) & (head.data > 0)] = tissue.number
    for tissue, mask in masks.items():
        kept = np.count_nonzero(labels == tissue.number) * head.voxel_ml / (mask.data.sum() * mask.voxel_ml)
        reasons = "lies outside the head, under a later custom tissue, or between the centres of the head's voxels"
        if kept == 0:
            raise InputError(
                f"All of the custom tissue {tissue.name} {reasons}. Give another mask, or resume with "
                f"--remove-tissue {tissue.name}."
            )
        if kept < _LEAST_KEPT:
            job.warn(
                WarningCode.CUSTOM_TISSUE_CLIPPED,
                f"{1 - kept:.0%} of the custom tissue {tissue.name} was left out: it {reasons}. Look at "
                f"{CUSTOM_LABELS.path} over the T1, and check that the mask is registered to it.",
                transform_points(mask.affine, np.argwhere(mask.data).mean(axis=0)),
            )
    job.write_labels(CUSTOM_LABELS, head.holding(labels))


def verify_place(job: Job, parameters: HeadParameters) -> None:
    """Record each custom tissue: its volume and place, what it replaces, and how wide it opens the skull."""
    if not (job.has(CUSTOM_LABELS) and job.has(HEAD_LABELS)):
        return
    head, counts = read_head_labels(job)
    labels, names, found = read_custom_labels(job, head), tissue_names(list(counts)), {}
    for tissue in read_custom_tissues(job.folder):
        if not (mask := labels == tissue.number).any():
            continue
        voxels, replaced = np.argwhere(mask), np.bincount(head.data[mask], minlength=256) * head.voxel_ml
        middle = voxels[np.linalg.norm(voxels - voxels.mean(axis=0), axis=1).argmin()]
        job.measure_volume(f"custom_{tissue.name}", replaced.sum())
        found[tissue.name] = {
            "number": tissue.number,
            "skull_opening_mm2": round(opening_area(mask, head)),
            "replaces_ml": {name: round(replaced[number], 3) for number, name in names.items() if replaced[number]},
            "position_mm": transform_points(head.affine, middle).round(1),
        }
    job.measure("custom_tissues", found)


STEPS = {CUSTOM_STEP: StepCode(place, verify_place)}
