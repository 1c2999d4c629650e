"""What the exports take from the stage `atlas` of spheres and parcels.

Each function gives the content of further files by path, and none for a result without that stage.
"""

import re

import numpy as np

from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.formats.annotations import encode_annot, encode_label
from MorphoSegLogic.formats.freesurfer import ConformedSpace, encode_vertex_values
from MorphoSegLogic.formats.gifti import encode_surface
from MorphoSegLogic.formats.tsv import encode_rows
from MorphoSegLogic.meshing import spherical_map
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import CORTEX, SIDE_NAMES, SIDES, Brain
from MorphoSegLogic.spec.parcels import COLUMNS, DESIKAN_NAME, FIRST_NUMBER, read_parcel_table
from MorphoSegLogic.spec.report import Progress
from MorphoSegLogic.spec.stages.atlas import (
    ASEG_STATS,
    CORTEX_LABELS,
    FSAVERAGE_THICKNESS,
    REGISTERED_SPHERES,
    atlas_files,
)
from MorphoSegLogic.spec.stages.cortex import SURFACES, UNFOLDED


def for_mne(result: Result, space: ConformedSpace) -> dict[str, bytes]:
    """Encode the registered spheres, the labels and the stats files, under FreeSurfer's names."""
    if not (atlases := atlas_files(result.folder)):
        return {}
    made = {ASEG_STATS.path: result.path(ASEG_STATS).read_bytes()}
    for side in SIDES:
        sphere, white = result.mesh(REGISTERED_SPHERES[side]), result.mesh(SURFACES[side]["white"])
        made[f"surf/{side}.sphere.reg"] = space.encode_sphere(sphere)
        is_cortex = result.values(CORTEX_LABELS[side]) > 0
        made[f"label/{side}.cortex.label"] = encode_label(is_cortex, white.vertices - space.centre)
        thickness = result.values(FSAVERAGE_THICKNESS[side])
        made[f"surf/{side}.thickness.fsaverage"] = encode_vertex_values(thickness, 2 * len(thickness) - 4)
    for name, files in atlases.items():
        theirs = "aparc" if name == DESIKAN_NAME else name
        made[f"mri/{theirs}+aseg.mgz"] = space.encode_labels(result.volume(files.volume))
        made |= {f"label/{side}.{theirs}.annot": encode_annot(result.annotation(files.labels[side])) for side in SIDES}
        made |= {file.path: result.path(file).read_bytes() for file in files.stats.values()}
    return made


def for_simnibs(request: ExportRequest) -> dict[str, bytes]:
    """Encode the folder `surfaces`, by which SimNIBS maps a field to the cortex and to fsaverage."""
    if not atlas_files((result := request.result).folder):
        return {}
    made = {f"surfaces/{side}.sphere.gii": content for side, content in _plain_spheres(request).items()}
    for side in SIDES:
        named = SURFACES[side] | {"sphere.reg": REGISTERED_SPHERES[side]}
        made |= {f"surfaces/{side}.{name}.gii": result.path(file).read_bytes() for name, file in named.items()}
    return made


def for_bids(request: ExportRequest) -> dict[str, bytes]:
    """Encode the spheres and each atlas, by the name that follows `sub-<label>_`."""
    if not (atlases := atlas_files((result := request.result).folder)):
        return {}
    made = {f"hemi-{side[0].upper()}_sphere.surf.gii": content for side, content in _plain_spheres(request).items()}
    copied = {}
    for side in SIDES:
        hemi = f"hemi-{side[0].upper()}"
        copied[f"{hemi}_space-fsaverage_desc-reg_sphere.surf.gii"] = REGISTERED_SPHERES[side]
        copied[f"{hemi}_space-fsaverage_thickness.shape.gii"] = FSAVERAGE_THICKNESS[side]
        copied[f"{hemi}_desc-cortex_mask.label.gii"] = CORTEX_LABELS[side]
    taken = {"brain": "", "head": "", "wholehead": ""}
    for name, files in atlases.items():
        label = re.sub("[^A-Za-z0-9]", "", name)
        if taken.setdefault(label.lower(), name) != name:
            raise InputError(f"In BIDS, the atlas {name} would be seg-{label}, which is taken. Give it another name.")
        rows = [(each.value, each.name.lower(), "n/a") for each in Brain if each not in CORTEX]
        for side, file in files.labels.items():
            for number, parcel in enumerate(result.annotation(file).table, FIRST_NUMBER[side]):
                rows.append((number, _bids_cell(f"{side}_{parcel.name}"), f"#{bytes(parcel.colour).hex()}"))
            copied[f"hemi-{side[0].upper()}_seg-{label}_dseg.label.gii"] = file
        made[f"seg-{label}_dseg.tsv"] = encode_rows([("index", "name", "color"), *rows])
        copied[f"seg-{label}_dseg.nii.gz"] = files.volume
        sizes = [[_bids_cell(cell) for cell in row.values()] for row in read_parcel_table(result.path(files.table))]
        made[f"seg-{label}_morph.tsv"] = encode_rows([COLUMNS, *sizes])
    return made | {name: result.path(file).read_bytes() for name, file in copied.items()}


def _bids_cell(cell: object) -> str:
    return "n/a" if isinstance(cell, float) and np.isnan(cell) else " ".join(str(cell).split())


def _plain_spheres(request: ExportRequest) -> dict[str, bytes]:
    """Each side's sphere before its registration, as GIFTI. A run keeps it only if asked."""
    result = request.result

    def encoded(side: str) -> bytes:
        if result.has(file := UNFOLDED[side]["sphere"]):
            return result.path(file).read_bytes()
        metadata = {"AnatomicalStructurePrimary": f"Cortex{SIDE_NAMES[side].title()}", "GeometricType": "Spherical"}
        return encode_surface(spherical_map(result.mesh(SURFACES[side]["white"])), metadata)

    request.progress(Progress("export", 0.8, "Unfolding the cortex onto spheres"))
    return dict(zip(SIDES, in_parallel(encoded, SIDES), strict=True))
