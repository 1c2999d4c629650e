"""The central layer of the cortex, by gradient vector flow and constrained pressure (Xu et al. 1998, 3.2)."""

import numpy as np

from MorphoSegLogic.anatomy.cortex.hemisphere_image import HemisphereImage
from MorphoSegLogic.deformable.gradient_flow import constrained_pressure, gradient_vector_flow
from MorphoSegLogic.deformable.parametric import Force, evolve_mesh
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.sampling import values_at, vectors_at
from MorphoSegLogic.deformable.vectors import dots
from MorphoSegLogic.meshing.measures import distance_to_layer

_FLOW_GAIN_MM2 = 0.6  # Turns the flow, in 1/mm, into a step. More would overshoot in a thin cortex.
_STEP_MM = 0.25  # The longest step: a tenth of the cortex.
_SPRING = 0.7  # The share of the way to the middle of white and pial, each step. The flow alone sinks in crowns.
_OPEN_SULCUS = -0.5  # A pial surface at this brightness or under faces CSF, so the flow counts in full.
_TRAVEL_STEPS, _TRAVEL_EVENNESS = 8, 0.7  # From the white surface: up to 2 mm a round, with the triangles kept even.
_FINAL_STEPS, _FINAL_EVENNESS = 4, 0.3  # From near the middle: up to 1 mm, with little sliding along the surface.


def central_vertices(
    image: HemisphereImage,
    white: np.ndarray,
    pial: np.ndarray,
    rings: Rings,
    mobility: np.ndarray,
    from_white: bool = False,
) -> np.ndarray:
    """Find the central layer of the cortex (Xu et al. 1998, 3.2).

    Args:
        image: The hemisphere.
        white: The vertices of the white surface, on the image's grid in mm, shape (n, 3).
        pial: Those of the pial surface.
        rings: The triangles of both.
        mobility: How freely each vertex moves, 0 to 1, shape (n,).
        from_white: Whether to start at the white surface, as the paper does, and not halfway.

    Returns:
        The vertices of the central surface, in the same frame. They are not yet checked for crossings.
    """
    force = _xu_force(image)
    # Where banks touch, the grey matter has no outer edge for the flow to centre on, so the middle is all we know.
    trust = np.clip(values_at(image.brightness.data, image.spacing, pial) / _OPEN_SULCUS, 0, 1)

    def settled(start: np.ndarray, steps: int, evenness: float) -> np.ndarray:
        to_middle = (distance_to_layer(start, pial, rings) - distance_to_layer(start, white, rings)) / 2

        def nested(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
            spring = _SPRING * (to_middle - dots(points - start, normals))
            return np.clip(trust * force(points, normals) + spring, -_STEP_MM, _STEP_MM)

        return evolve_mesh(start, rings, nested, steps, evenness=evenness, mobility=mobility)

    if from_white:
        start = settled(settled(white, _TRAVEL_STEPS, _TRAVEL_EVENNESS), _TRAVEL_STEPS, _TRAVEL_EVENNESS)
    else:
        start = (white + pial) / 2
    return settled(start, _FINAL_STEPS, _FINAL_EVENNESS)


def _xu_force(image: HemisphereImage) -> Force:
    """Equation 5: the flow of the grey membership along the normal, and the pressure outside grey matter."""
    brightness, spacing = image.brightness.data, image.spacing
    white, grey = np.clip(brightness, 0, 1), np.clip(1 - np.abs(brightness), 0, 1)
    flow, pressure = gradient_vector_flow(grey, spacing), constrained_pressure(white, grey)

    def force(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        drawn = _FLOW_GAIN_MM2 * dots(vectors_at(flow, spacing, points), normals)
        return drawn + _STEP_MM * values_at(pressure, spacing, points)

    return force
