"""What the exports take from the stage `atlas` of fiducials, electrodes and MNI space.

Each function gives the content of further files by path, and none for a result without that stage.
"""

import io
from collections.abc import Callable, Mapping

import numpy as np

from MorphoSegLogic.anatomy.atlas.mni_warp import MniWarp, mni_grid, sampled
from MorphoSegLogic.core.arrays import bounding_box
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.formats.fif import encode_fiducials
from MorphoSegLogic.formats.freesurfer import ConformedSpace
from MorphoSegLogic.formats.positions.writers import encode_elc, encode_simnibs
from MorphoSegLogic.formats.warps import encode_displacements, encode_targets
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.store.place_files import fiducial_points, read_electrodes
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.stages.align import ALIGNMENT
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.places import ELECTRODES, FROM_MNI, OWN_ELECTRODES
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK

Grid = tuple[np.ndarray, tuple[int, ...]]
"""The 4 x 4 matrix from an index to RAS mm, and the shape."""

_FIELD_MM = 2.0  # Interpolated linearly, a field this fine is within about 0.05 mm of the warp on average.
_MARGIN_MM = 10.0  # Around the head, for electrodes and coils.
_HEAD_IN_MNI = ((-100.0, -136.0, -150.0), (100.0, 116.0, 112.0))  # From the chin to over the crown.
_SIMNIBS_CAP = "EEG10-10_UI_Jurak_2007.csv"  # The only name under which SimNIBS looks by default.
_TEMPLATE = "MNI152NLin2009aSym"


def for_mne(request: ExportRequest, space: ConformedSpace) -> dict[str, bytes]:
    """Encode the fiducials under the name that MNE's coregistration looks for, and the electrodes as a montage."""
    if not request.result.has(ELECTRODES):
        return {}
    fiducials, electrodes = (
        {name: point - space.centre for name, point in points.items()}
        for points in (fiducial_points(request.result), read_electrodes(request.result))
    )
    electrodes.pop("Nz", None)  # MNE takes that name for the nasion.
    return {
        f"bem/{request.destination.resolve().name}-fiducials.fif": encode_fiducials(fiducials),
        "morphoseg_electrodes.elc": encode_elc(electrodes, fiducials),
    }


def for_simnibs(result: Result) -> dict[str, bytes]:
    """Encode `eeg_positions` and `toMNI`."""
    if not result.has(ELECTRODES):
        return {}
    fiducials, warp = fiducial_points(result), result.warp(FROM_MNI)
    caps = {_SIMNIBS_CAP: "10-10", "EEG10-20.csv": "10-20", "EEG10-05.csv": "10-05"}
    caps |= {"own.csv": "own"} if result.has(OWN_ELECTRODES) else {}
    made = {"eeg_positions/Fiducials.csv": encode_simnibs({}, fiducials)}
    for name, system in caps.items():
        electrodes = {label: at for label, at in read_electrodes(result, system).items() if label != "Nz"}
        made[f"eeg_positions/{name}"] = encode_simnibs(electrodes, fiducials)
    # Each holds, on the grid of the space that it is named after first, the places in the other.
    for name, mapping, (affine, shape) in (
        ("Conform2MNI", warp.to_mni, _around(result.volume(HEAD_LABELS))),
        ("MNI2Conform", warp.from_mni, _grid(*np.array(_HEAD_IN_MNI))),
    ):
        made[f"toMNI/{name}_nonl.nii.gz"] = encode_targets(sampled(mapping, affine, shape), affine)
    for freedom, to_mni in ((12, warp.affine), (6, result.alignment(ALIGNMENT).head_frame)):
        np.savetxt(buffer := io.BytesIO(), np.linalg.inv(to_mni), "%.8f")
        made[f"toMNI/MNI2conform_{freedom}DOF.txt"] = buffer.getvalue()
    return made


def in_m2m_folder(request: ExportRequest, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Put SimNIBS's files into a folder `m2m_<id>` unless the destination is one, as SimNIBS finds them by that name.

    A result without the stage `atlas` has nothing that SimNIBS would look for there, and stays as in release 0.1.0.
    """
    name = request.destination.resolve().name
    if (name.startswith("m2m_") and name != "m2m_") or not request.result.has(ELECTRODES):
        return dict(files)
    return {f"m2m_{name.removeprefix('m2m_') or 'head'}/{path}": content for path, content in files.items()}


def for_bids(result: Result) -> dict[str, bytes]:
    """Encode the warp each way as ANTs' field of displacements, by the name that follows `sub-<label>_`."""
    if not result.has(FROM_MNI):
        return {}
    warp: MniWarp = result.warp(FROM_MNI)
    head = result.volume(HEAD_LABELS) if result.has(HEAD_LABELS) else result.mask(BRAIN_MASK)
    template = mni_grid()
    corners = transform_points(template.affine, np.array([(0, 0, 0), template.data.shape]))
    # To resample an image into a space, each point of that space must be taken back.
    return {
        f"from-T1w_to-{_TEMPLATE}_mode-image_xfm.nii.gz": _displacements(warp.from_mni, _grid(*corners)),
        f"from-{_TEMPLATE}_to-T1w_mode-image_xfm.nii.gz": _displacements(warp.to_mni, _around(head)),
    }


def _displacements(mapping: Callable[[np.ndarray], np.ndarray], grid: Grid) -> bytes:
    return encode_displacements(sampled(lambda points: mapping(points) - points, *grid), grid[0])


def _around(head: Volume) -> Grid:
    """A grid along the world's axes that holds the voxels that are not 0."""
    ends = [(side.start, side.stop) for side in bounding_box(head.data > 0)]
    corners = transform_points(head.affine, np.stack(np.meshgrid(*ends), axis=-1).reshape(-1, 3))
    return _grid(corners.min(axis=0) - _MARGIN_MM, corners.max(axis=0) + _MARGIN_MM)


def _grid(low: np.ndarray, high: np.ndarray) -> Grid:
    affine = np.diag([_FIELD_MM, _FIELD_MM, _FIELD_MM, 1])
    affine[:3, 3] = np.floor(low)
    return affine, tuple(int(count) + 1 for count in np.ceil((high - affine[:3, 3]) / _FIELD_MM))
