"""The electrodes and the cortical sources for FieldTrip and OpenMEEG. A result without the stage `atlas` has none."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.formats.sensors import encode_dipoles, encode_elec, encode_sensors, encode_sourcemodel
from MorphoSegLogic.meshing import Mesh, joined
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.pipeline.store.place_files import fiducial_points, read_electrodes
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages.atlas import CORTEX_LABELS, REGISTERED_SPHERES
from MorphoSegLogic.spec.stages.cortex import SURFACES
from MorphoSegLogic.spec.stages.places import ELECTRODES

_LEVEL = 5  # That of fsaverage5: 10,242 sources a side, about 3 mm apart.


@dataclass(frozen=True)
class CorticalSources:
    """The vertices of fsaverage5 on a head's central surfaces, so that a source's number means the same in all heads.

    Attributes:
        sheet: The left hemisphere and then the right, in RAS mm.
        normals: The mean outward direction of the cortex that each source stands for, shape (sources, 3).
        on_cortex: False on the medial wall and on a lesion, shape (sources,).
    """

    sheet: Mesh
    normals: np.ndarray
    on_cortex: np.ndarray


def cortical_sources(result: Result) -> CorticalSources:
    """Place the sources of a result that has its registered spheres."""
    standard, sheets, normals, on_cortex = icosphere(_LEVEL), [], [], []
    for side in SIDES:
        central, sphere = result.mesh(SURFACES[side]["central"]), result.mesh(REGISTERED_SPHERES[side]).vertices / 100
        chosen = KDTree(sphere, balanced_tree=False).query(standard.vertices)[1]
        own = Rings.of(central.faces, len(central.vertices)).normals(central.vertices)
        summed = own[chosen].astype(float)
        np.add.at(summed, KDTree(standard.vertices).query(sphere)[1], own)
        sheets.append(Mesh(central.vertices[chosen].astype(float), standard.faces))
        normals.append(summed / np.linalg.norm(summed, axis=1, keepdims=True))
        on_cortex.append(result.values(CORTEX_LABELS[side])[chosen] > 0)
    return CorticalSources(joined(sheets), np.concatenate(normals), np.concatenate(on_cortex))


def for_fieldtrip(result: Result) -> dict[str, bytes]:
    """Encode the structs `elec` and `sourcemodel`, each in its own file. Returns the bytes by path."""
    if not _has_both(result):
        return {}
    sources = cortical_sources(result)
    sides = np.repeat([1, 2], len(sources.normals) // 2)
    return {
        "elec.mat": encode_elec(read_electrodes(result), fiducial_points(result)),
        "sourcemodel.mat": encode_sourcemodel(sources.sheet, sources.normals, sources.on_cortex, sides),
    }


def for_openmeeg(result: Result) -> dict[str, bytes]:
    """Encode the electrodes, the dipoles on the cortex, and the number of each dipole. Returns the bytes by path."""
    if not _has_both(result):
        return {}
    sources = cortical_sources(result)
    kept = np.flatnonzero(sources.on_cortex)
    return {
        "electrodes.txt": encode_sensors(read_electrodes(result)),
        "dipoles.txt": encode_dipoles(sources.sheet.vertices[kept], sources.normals[kept]),
        "dipole_numbers.txt": "".join(f"{number}\n" for number in kept).encode(),
    }


def _has_both(result: Result) -> bool:
    return all(map(result.has, (ELECTRODES, *REGISTERED_SPHERES.values(), *CORTEX_LABELS.values())))
