"""The inflated surfaces and spheres, which a run writes only if asked."""

from pathlib import Path

from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.meshing import Mesh, folded_faces, inflate, spherical_map
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.errors import GuaranteeError
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.stages.cortex import SURFACES


def unfolded_surfaces(folder: str | Path) -> dict[str, dict[str, Mesh]]:
    """Inflate a result's white surfaces, and map them to spheres. Nothing is written.

    Args:
        folder: A result folder with the stage `cortex` done.

    Returns:
        By "lh" and "rh": the mesh "inflated" in RAS mm, and the mesh "sphere" of radius 100 mm about the origin. Both
        have the triangles of the white surface.

    Raises:
        InputError: A white surface is missing.
        GuaranteeError: A sphere has folded triangles.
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
    """Return the meshes "inflated" and "sphere" of one white surface, as `unfolded_surfaces` does but unchecked."""
    return {"inflated": inflate(white), "sphere": spherical_map(white)}
