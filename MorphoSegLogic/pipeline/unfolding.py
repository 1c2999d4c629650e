"""The inflated surfaces and spheres, which a run writes only if asked."""

from pathlib import Path

from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.meshing import Mesh, folded_faces, inflate, spherical_map
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.errors import GuaranteeError
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages.cortex import SURFACES


def unfolded_surfaces(folder: str | Path) -> dict[str, dict[str, Mesh]]:
    """By side, the `inflated` surface in RAS mm and the `sphere` of radius 100 mm about the origin.

    Both have the vertices and triangles of the result's white surface. Nothing is written.
    """
    result = Result(folder)
    found = in_parallel(unfolded, [result.mesh(SURFACES[side]["white"]) for side in SIDES])
    if folds := sum(folded_faces(meshes["sphere"]) for meshes in found):
        raise GuaranteeError(
            f"The spheres of {folder} have {folds} folded triangles. Look for long spikes on the white surfaces, "
            "remove them in brain_labels.nii.gz, and run with --resume."
        )
    return dict(zip(SIDES, found, strict=True))


def unfolded(white: Mesh) -> dict[str, Mesh]:
    return {"inflated": inflate(white), "sphere": spherical_map(white)}
