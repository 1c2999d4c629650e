"""An atlas's parcels on a result: on its surfaces, in its voxels, and as a table. Desikan's and any other alike."""

import csv
import io
import re
from collections.abc import Mapping

import numpy as np

from MorphoSegLogic.anatomy.atlas.morphometry import ParcelSizes, parcel_curvatures, parcel_sizes
from MorphoSegLogic.anatomy.atlas.parcels import cortex_on_fsaverage, parcels_in_voxels
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.annotations import Annotation
from MorphoSegLogic.formats.freesurfer_stats import APARC_COLUMNS, Measure, encode_stats
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.labels import CORTEX, SIDE_NAMES, SIDES
from MorphoSegLogic.spec.parcels import COLUMNS, FIRST_NUMBER, UNKNOWN, as_cell, is_listed
from MorphoSegLogic.spec.stages.atlas import CORTEX_LABELS, REGISTERED_SPHERES
from MorphoSegLogic.spec.stages.cortex import OVERLAYS, SURFACES
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, FINE_ALIGNMENT


def gifti_metadata(side: str, name: str) -> dict[str, str]:
    """Give the metadata by which Workbench knows the `side` of a per-vertex file, and the `name` of its array."""
    return {"AnatomicalStructurePrimary": f"Cortex{SIDE_NAMES[side].title()}", "Name": name}


def atlas_directions(result: Result, side: str) -> np.ndarray:
    """Find where on fsaverage's sphere each vertex of a side takes its name from: (n, 3), NaN off the cortex."""
    mni = result.alignment(FINE_ALIGNMENT).points_to_mni(result.mesh(SURFACES[side]["central"]).vertices)
    has_thickness = result.values(OVERLAYS[side]["thickness"]) > 0
    return cortex_on_fsaverage(side, result.mesh(REGISTERED_SPHERES[side]), mni, has_thickness)


def parcel_volume(result: Result, annotations: Mapping[str, Annotation]) -> Volume:
    """Make `brain_labels` with its cortex numbered by the parcels of each side's `annotations`, as int16."""
    labels = result.labels(BRAIN_LABELS)
    numbers = labels.data.astype(np.int16)

    def fill(side: str) -> None:
        is_cortex, named = labels.data == CORTEX[SIDES.index(side)], result.values(CORTEX_LABELS[side]) > 0
        middle = result.mesh(SURFACES[side]["central"]).vertices
        numbers[is_cortex] = FIRST_NUMBER[side] + parcels_in_voxels(
            labels, is_cortex, middle, annotations[side].parcels, named
        )

    in_parallel(fill, SIDES)
    return labels.holding(numbers)


def measured_parcels(result: Result, annotations: Mapping[str, Annotation]) -> dict[str, ParcelSizes]:
    """Measure the parcels of each side's `annotations` on the result's surfaces."""

    def measure(side: str) -> ParcelSizes:
        white, pial = (result.mesh(SURFACES[side][name]) for name in ("white", "pial"))
        parcels, table = annotations[side]
        return parcel_sizes(white, pial, result.values(OVERLAYS[side]["thickness"]), parcels, len(table))

    return dict(zip(SIDES, in_parallel(measure, SIDES), strict=True))


def encode_parcel_table(annotations: Mapping[str, Annotation], sizes: Mapping[str, ParcelSizes]) -> bytes:
    """Return the bytes of a `parcels.csv`. A parcel that a lesion has taken keeps its row, with no thickness."""
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for side, found in sizes.items():
        for place, parcel in enumerate(annotations[side].table):
            if is_listed(place, parcel):
                names = [side, as_cell(parcel.name), FIRST_NUMBER[side] + place]
                thickness = [found.thickness[place], found.thickness_deviation[place]]
                figures = [f"{found.area[place]:.1f}", f"{found.volume[place]:.1f}"]
                figures += ["" if np.isnan(mm) else f"{mm:.3f}" for mm in thickness]
                writer.writerow([*names, *figures, found.vertices[place]])
    return text.getvalue().encode()


def encode_aparc_stats(
    result: Result, side: str, annotation: Annotation, sizes: ParcelSizes, of_brain: list[Measure]
) -> bytes:
    """Encode one side's parcels as FreeSurfer's `lh.aparc.stats`, which leaves out those without a vertex.

    Args:
        result: The result folder.
        side: "lh" or "rh".
        annotation: That side's parcels.
        sizes: Their measures.
        of_brain: Further figures for the header.
    """
    white, curvature = result.mesh(SURFACES[side]["white"]), result.values(OVERLAYS[side]["curvature"])
    curvatures = parcel_curvatures(white, curvature, annotation.parcels, len(annotation.table))
    present = [place for place in np.flatnonzero(sizes.area).tolist() if place != UNKNOWN]
    columns = (sizes.vertices, sizes.area, sizes.volume, sizes.thickness, sizes.thickness_deviation, *curvatures.T)
    names = [re.sub(r"\s|^#", "_", parcel.name) for parcel in annotation.table]
    rows = [(names[place], *(column[place] for column in columns)) for place in present]
    area = sizes.area[present].sum()
    thickness = (sizes.area * sizes.thickness)[present].sum() / (area or 1)
    measures = [
        Measure("Cortex", "NumVert", "Number of Vertices", sizes.vertices[present].sum(), "unitless"),
        Measure("Cortex", "WhiteSurfArea", "White Surface Total Area", round(area, 1), "mm^2"),
        Measure("Cortex", "MeanThickness", "Mean Thickness", round(thickness, 5), "mm"),
    ]
    return encode_stats({"anatomy_type": "surface", "hemi": side}, measures + of_brain, APARC_COLUMNS, rows)
