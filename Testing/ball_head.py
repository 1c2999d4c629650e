"""A result folder whose head is a ball, with or without a whole head, to test meshes and exports quickly."""

import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.report.summary import write_report
from MorphoSegLogic.pipeline.steps import custom_tissues
from MorphoSegLogic.pipeline.store.custom_masks import CustomChanges
from MorphoSegLogic.pipeline.store.outdated import discard_outdated_meshes
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import AlignParameters
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.stages.head import HEAD_LABELS, HEAD_TISSUES
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED

X, Y, Z = np.indices((60, 60, 60)) - 29.5
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)
AFFINE = np.array([[1.0, 0, 0, -29.5], [0, 1, 0, -29.5], [0, 0, 1, -29.5], [0, 0, 0, 1]])
NESTED = np.array([1, 2, 3, 4, 5, 0], np.uint8)[np.digitize(RADIUS, [8, 11, 14, 20, 28])]
HOLE = (np.hypot(X, Y) < 4) & (Z > 0) & (NESTED == Head.BONE)


def ball(x, y, z, radius):
    return (X - x) ** 2 + (Y - y) ** 2 + (Z - z) ** 2 < radius**2


def whole_head():
    """With a sinus whose wall to the CSF is one layer of voxels, a speck in it, a throat, and a bone of its own."""
    labels = np.where(NESTED == Head.BONE, Head.COMPACT_BONE, NESTED).astype(np.uint8)
    labels[(np.abs(RADIUS - 17) < 1.5) & (Y < 0)] = Head.SPONGY_BONE
    labels[ball(0, -13, 0, 6) & (NESTED == Head.CSF)] = Head.BLOOD
    labels[ball(23, 0, 0, 3.5) & (NESTED == Head.SCALP)] = Head.EYES
    labels[ball(-24, 0, 0, 2.5)] = Head.COMPACT_BONE
    labels[ball(0, 19, 0, 6.5) & (RADIUS > 15.8) & ~ball(0, 21, 0, 1.7)] = 0
    labels[(np.hypot(X, Y) < 3) & (Z < -21)] = 0
    return labels


def write_result(folder, whole=True):
    record = Record(folder)
    files = {T1: 50 * NESTED.astype(np.int16), HEAD_LABELS: NESTED} | ({HEAD_TISSUES: whole_head()} if whole else {})
    for file, data in (files | {T1_CORRECTED: files[T1]}).items():
        record.write(file, encode_nifti(Volume(data, AFFINE)))
    write_report(record)
    return folder


def save_mask(path, mask, affine=AFFINE):
    path.write_bytes(encode_nifti(Volume(mask.astype(np.uint8), affine)))
    return path


def give(folder, **tissues):
    """Do what a run does with custom tissues, each (mask, conductivity) or None. Returns the step's findings."""
    requests = {
        name: each and (save_mask(folder.parent / f"{name}.nii.gz", each[0]), each[1]) for name, each in tissues.items()
    }
    record = Record.load(folder)
    CustomChanges.read(requests, AlignParameters(), folder / T1.path).store(record)
    record.discard(custom_tissues.CUSTOM_LABELS)
    custom_tissues.place(job := Job(record), None)
    custom_tissues.verify_place(job, None)
    discard_outdated_meshes(record)
    return job.findings
