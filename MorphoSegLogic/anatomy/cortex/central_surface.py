"""The central layer of the cortex, by gradient vector flow and constrained pressure (Xu et al. 1998, 3.2)."""

import numpy as np

from MorphoSegLogic.anatomy.cortex.hemisphere_image import HemisphereImage
from MorphoSegLogic.deformable.gradient_flow import constrained_pressure, gradient_vector_flow
from MorphoSegLogic.deformable.parametric import Force, evolve_mesh
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.sampling import sample, sample_vectors
from MorphoSegLogic.deformable.vectors import dots
from MorphoSegLogic.meshing.measures import distance_to_layer

_FLOW_GAIN_MM2 = 0.6
_STEP_MM = 0.25
_SPRING = 0.7  # Towards the middle of the two other surfaces. On its own, the flow settles too deep in a gyrus' crown.


def central_vertices(
    image: HemisphereImage,
    white: np.ndarray,
    pial: np.ndarray,
    rings: Rings,
    mobility: np.ndarray,
    from_white: bool = False,
) -> np.ndarray:
    """The mesh at rest between `white` and `pial`. It starts halfway, or as in the paper `from_white`."""
    force = _xu_force(image)
    # Where banks touch, the grey matter has no outer edge for the flow to centre on, so the middle is all we know.
    trust = np.clip(-2 * sample(image.tone.data, image.spacing, pial), 0, 1)

    def settled(start: np.ndarray, steps: int, evenness: float) -> np.ndarray:
        to_middle = (distance_to_layer(start, pial, rings) - distance_to_layer(start, white, rings)) / 2

        def nested(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
            spring = _SPRING * (to_middle - dots(points - start, normals))
            return np.clip(trust * force(points, normals) + spring, -_STEP_MM, _STEP_MM)

        return evolve_mesh(start, rings, nested, steps, evenness=evenness, mobility=mobility)

    start = settled(settled(white, 8, 0.7), 8, 0.7) if from_white else (white + pial) / 2
    return settled(start, 4, 0.3)


def _xu_force(image: HemisphereImage) -> Force:
    """Equation 5."""
    tone, spacing = image.tone.data, image.spacing
    white, grey = np.clip(tone, 0, 1), np.clip(1 - np.abs(tone), 0, 1)
    flow, pressure = gradient_vector_flow(grey, spacing), constrained_pressure(white, grey)

    def force(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        drawn = _FLOW_GAIN_MM2 * dots(sample_vectors(flow, spacing, points), normals)
        return drawn + _STEP_MM * sample(pressure, spacing, points)

    return force
