"""How thick CSF, skull and scalp may be, and the steps that hold the skull to that. All sizes are in mm.

The image decides wherever it shows an edge. These sizes bound the search, and stand in where it shows none. The
thinnest skull that is ever written is the user's parameter `head.least_bone`, declared in `spec/stages/head.py`.
"""

import numpy as np

from MorphoSegLogic.meshing.rays import Rays

# An adult's layers. `Layers.build` scales most uses of them to the head at hand.
LEAST_CSF = 0.8  # Arachnoid and dura over the crown of a gyrus.
ASSUMED_BONE = 3.0  # What the skull is given where the image shows none, as over the foramen magnum.
THIN_BONE = 3.0  # The temporal squama. The search finds thinner bone only on strong evidence.
USUAL_BONE = (
    7.0  # The vault. The search avoids thicker bone where the image leaves it open; nothing is made this thick.
)
LEAST_SCALP = 3.0  # Skin and galea without any fat.
ADULT_COVER = 13.0  # From brain to skin over the vault, in a slight adult.

# From the brain to the outer skull, CSF included. A farther one is found only on strong evidence.
DEEPEST_VAULT = 16.0
DEEPEST_BASE = 8.0  # Deeper down, the dark is air in the sinuses and the mastoid.

_TOP = 0.4  # The sine of the elevation above which there are no ears, nose or thick muscles.
_THICK_SCALP = 10.0  # A scalp of this thickness is never cut, however thin the rest is.
_THICKEST_SCALP_RATIO = 2  # Of the median thickness over the top.
_SCALP_BUMP = 1  # By which the scalp may exceed its surroundings.
_SKIN_MARGIN = 2  # Over the limit so found, so that it never cuts true skin.
_BUMP_PASSES, _LIMIT_PASSES = 30, 4  # Of smoothing over the rays: about 11 and 4 mm.
_BUMP_ROUNDS = 3  # Each shaves what stands out from the last.
_NO_LIMIT = 1000


def with_least_thickness(
    rays: Rays,
    brain: np.ndarray,
    inner: np.ndarray,
    outer: np.ndarray,
    *,
    seen: np.ndarray,
    slant: np.ndarray,
    least_bone: float,
    assumed_bone: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Move the skull's faces apart where they leave too little bone or CSF.

    Under an edge that the image shows, the CSF gives way first, as a child's brain lies against the bone. Elsewhere
    the outer skull is pushed outward.

    Args:
        rays: The rays that all arrays, of shape (rays,), lie on.
        brain: The brain's radius in mm.
        inner: The inner skull's radius in mm.
        outer: The outer skull's radius in mm.
        seen: Whether the image shows the outer skull's edge.
        slant: The way along each ray that leads 1 mm across the layers.
        least_bone: The least thickness where the edge is seen, in mm.
        assumed_bone: The least thickness where it is not, in mm.

    Returns:
        The radii of the inner and the outer skull in mm.
    """
    trust = rays.smoothed(seen * 1.0, passes=2)
    bone = slant * (trust * least_bone + (1 - trust) * assumed_bone)
    inner = np.maximum(inner, brain + LEAST_CSF * slant)
    inner -= trust * (inner + bone - outer).clip(0)
    inner = rays.smoothed(np.maximum(inner, brain))
    return inner, np.maximum(outer, inner + bone)


def farthest_skin(rays: Rays, outer: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """Bound the scalp over the top of the head, where it is evenly thick and a bump is wrap-around or a cushion.

    Args:
        rays: The rays that all arrays, of shape (rays,), lie on.
        outer: The outer skull's radius in mm.
        skin: The radius in mm at which each ray leaves the head's mask.

    Returns:
        The radius in mm beyond which nothing is scalp; far outside any image on the lower rays.
    """
    top, scalp = rays.sphere.vertices[:, 2] > _TOP, skin - outer
    thickest = max(_THICKEST_SCALP_RATIO * np.median(scalp[top]), _THICK_SCALP)
    scalp = np.where(top, np.minimum(scalp, thickest), scalp)
    for _ in range(_BUMP_ROUNDS):
        scalp = np.minimum(scalp, rays.smoothed(scalp, passes=_BUMP_PASSES) + _SCALP_BUMP)
    return np.where(top, outer + rays.smoothed(scalp, passes=_LIMIT_PASSES) + _SKIN_MARGIN, _NO_LIMIT)
