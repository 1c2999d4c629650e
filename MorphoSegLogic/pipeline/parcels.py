"""`morphoseg parcels`: any atlas of fsaverage on a finished result, and reading a result's parcels."""

from pathlib import Path
from typing import Any

import numpy as np

from MorphoSegLogic.anatomy.atlas.fsaverage import LEVEL, LEVELS, average_hemisphere, fsaverage_sphere
from MorphoSegLogic.anatomy.atlas.parcels import parcels_at
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.formats.annotations import Annotation, encode_label_gifti, read_annotation
from MorphoSegLogic.formats.nifti import Stored
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.sphere_lookup import locate
from MorphoSegLogic.pipeline import parcellation
from MorphoSegLogic.pipeline.brain_stats import brain_measures
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.engine.threads import limiting_threads
from MorphoSegLogic.pipeline.store.atlases import discard_atlas, note_sources
from MorphoSegLogic.pipeline.store.folder import holding_folder
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.spec.errors import InputError, require_count
from MorphoSegLogic.spec.labels import SIDE_NAMES, SIDES
from MorphoSegLogic.spec.parcels import (
    DESIKAN,
    DESIKAN_NAME,
    UNKNOWN,
    atlas_name,
    default_atlas_name,
    files_of_atlas,
    is_listed,
    names_no_cortex,
    originals_of_atlas,
    other_atlases,
    read_parcel_table,
    sides_in_name,
)
from MorphoSegLogic.spec.report import Listener, Progress, read_report
from MorphoSegLogic.spec.stages.atlas import atlas_files
from MorphoSegLogic.spec.stages.cortex import SURFACES

_MOST_PARCELS = 999  # Of a side. More would run into the other side's numbers in the volume.
_MOSTLY, _HARDLY = 0.7, 0.3  # Of a medial wall. The two lie on opposite sides of fsaverage's sphere.


def add_parcels(
    result: str | Path,
    left: str | Path,
    right: str | Path,
    *,
    name: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> str:
    """Bring an atlas from fsaverage onto a result, into its folder `atlases/NAME`. One of that name is replaced.

    The result keeps a copy of the atlas, and a later run with `resume` brings its parcels up to date.

    Args:
        result: A result folder with the stage `atlas` done.
        left: The left side's .annot or .label.gii file, on fsaverage, fsaverage6 or fsaverage5.
        right: The right side's.
        name: By default, the left file's name without its side and its ending.
        threads: How many to use; by default all cores.
        progress: Told how the work gets on.

    Returns:
        The atlas's name.

    Raises:
        InputError: A file is no atlas of that side of fsaverage, or the result is unfinished or holds a new edit.
    """
    require_count("threads", threads)
    folder, paths = Path(result), {"lh": Path(left), "rh": Path(right)}
    atlases = {side: _read_atlas(path, side) for side, path in paths.items()}
    if paths["lh"].samefile(paths["rh"]):
        raise InputError(f"{left} was given for both sides. Give the left file and then the right one.")
    name = atlas_name(default_atlas_name(paths["lh"]) if name is None else name)
    if failed := [check.claim for check in read_report(folder).checks if not check.passed]:
        raise InputError(f"{folder} breaks a guarantee ({failed[0]}). Correct it and run again with --resume.")
    _require_parcels(folder)
    if twins := [other for other in other_atlases(folder) if other != name and other.lower() == name.lower()]:
        raise InputError(f"{folder} has an atlas {twins[0]}, which some systems take for {name}. Give another name.")

    with limiting_threads(threads), holding_folder(folder) as record:
        require_current(record)
        job, originals = Job(record), originals_of_atlas(name)
        if edited := [file for file in (*files_of_atlas(name).all, *originals.values()) if job.is_edited(file)]:
            raise InputError(f"{job.path(edited[0])} was changed by you. Move it away, or give the atlas another name.")
        if progress is not None:
            progress(Progress("atlas", 0.0, f"Naming the cortex by {name}"))
        discard_atlas(record, name)
        for side, file in originals.items():
            job.write_bytes(file, encode_label_gifti(atlases[side], parcellation.gifti_metadata(side, name)))
        bring_atlas(job, name)
    if progress is not None:
        progress(Progress("atlas", 1.0, "Done"))
    return name


def bring_atlas(job: Job, name: str) -> None:
    """Write the files of an added atlas from its originals, in a folder whose stage `atlas` is up to date."""
    files, originals = files_of_atlas(name), originals_of_atlas(name)

    def brought(side: str) -> Annotation:
        parcels, table = _read_atlas(job.path(originals[side]), side)
        directions, faces = parcellation.atlas_directions(job, side), job.mesh(SURFACES[side]["central"]).faces
        return Annotation(parcels_at(directions, fsaverage_sphere(LEVELS[len(parcels)]), parcels, faces), table)

    found = dict(zip(SIDES, in_parallel(brought, SIDES), strict=True))
    sizes, of_brain = parcellation.measured_parcels(job, found), brain_measures(job)
    job.write_stored(files.volume, Stored(parcellation.parcel_volume(job, found)))
    job.write_bytes(files.table, parcellation.encode_parcel_table(found, sizes))
    for side, parcels in found.items():
        job.write_bytes(files.labels[side], encode_label_gifti(parcels, parcellation.gifti_metadata(side, name)))
        job.write_bytes(files.stats[side], parcellation.encode_aparc_stats(job, side, parcels, sizes[side], of_brain))
    note_sources(job.record, name)
    job.record.save()


def remove_parcels(result: str | Path, name: str) -> None:
    """Take an atlas of `add_parcels` out of a result again. Raises InputError if it has none of that name."""
    folder = Path(result)
    read_report(folder)
    if name not in (names := other_atlases(folder)):
        raise InputError(f"{folder} has no added atlas {name!r}. It has: {', '.join(names) or 'none'}.")
    with holding_folder(folder) as record:
        discard_atlas(record, name)
        record.save()


def parcel_table(result: str | Path, atlas: str = DESIKAN_NAME) -> list[dict[str, Any]]:
    """Read the sizes of a result's parcels.

    Args:
        result: A result folder with the stage `atlas` done.
        atlas: "desikan", or the name that `add_parcels` gave.

    Returns:
        For each parcel, the cells of `parcels.csv` by their column. One without a vertex has a thickness of NaN.

    Raises:
        InputError: The result has no such atlas.
    """
    folder = Path(result)
    read_report(folder)
    _require_parcels(folder)
    if atlas not in (present := atlas_files(folder)):
        raise InputError(f"{folder} has no atlas {atlas!r}. Choose from: {', '.join(present)}.")
    return read_parcel_table(folder / present[atlas].table.path)


def _require_parcels(folder: Path) -> None:
    if not atlas_files(folder):
        raise InputError(f"{folder} is not yet registered to fsaverage. Finish the run with --resume.")


def _read_atlas(path: Path, side: str) -> Annotation:
    """Read one side of an atlas, and put all that it leaves out into the first entry of its table."""
    parcels, table = read_annotation(path)
    if len(parcels) not in LEVELS:
        raise InputError(
            f"{path} has {len(parcels):,} vertices, so it is not on fsaverage (163,842), fsaverage6 (40,962) or "
            "fsaverage5 (10,242). Give the atlas's version for one of these."
        )
    if not names_no_cortex(table[UNKNOWN]):
        parcels, table = parcels + 1, (DESIKAN[UNKNOWN], *table)
    if len(table) - 1 > _MOST_PARCELS:
        raise InputError(f"{path} has {len(table) - 1} parcels. Give an atlas with at most {_MOST_PARCELS} a side.")
    is_named = np.array([*(is_listed(place, parcel) for place, parcel in enumerate(table)), False])[parcels]
    if not is_named.any():
        raise InputError(f"{path} gives no vertex a parcel. Give another file.")
    if _is_of_other_side(path, side, is_named):
        raise InputError(f"{path} is not of the {SIDE_NAMES[side]} side. Give the left file and then the right one.")
    return Annotation(np.where(is_named, parcels, UNKNOWN), table)


def _is_of_other_side(path: Path, side: str, is_named: np.ndarray) -> bool:
    """Tell by where the atlas has its medial wall or, if that is not plain, by the file's name."""
    on_grid = locate(fsaverage_sphere(LEVELS[len(is_named)]), icosphere(LEVEL).vertices).voted(is_named)
    named = {each: on_grid[average_hemisphere(each).parcels == UNKNOWN].mean() for each in SIDES}
    if min(named.values()) < _HARDLY and max(named.values()) > _MOSTLY:
        return bool(named[side] > _MOSTLY)
    return side not in (sides_in_name(path) or SIDES)
