"""Moving the vertices of a spherical mesh until their features match those of a template, without folds.

As in Fischl et al. (Hum Brain Mapp 8:272, 1999), the energy is the squared difference of the features plus the
distortion of the mesh. The distortion is infinite for a folded triangle, and only steps that lower the energy are
taken, so no triangle ever folds.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from MorphoSegLogic.core.kernels import kernel
from MorphoSegLogic.deformable.rings import Rings, as_points
from MorphoSegLogic.deformable.vectors import along, cross, dot, minus, row, store
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.sphere_lookup import locate, on_unit_sphere, walk

_MEMORY = 6  # Of L-BFGS.
_FIRST_STEP = 0.1  # The furthest that a vertex moves in the first step, in edges.
_HALVINGS = 12


def register_sphere(
    start: Mesh,
    rest: np.ndarray,
    features: np.ndarray,
    weights: np.ndarray,
    template: Mesh,
    template_features: np.ndarray,
    stiffness: np.ndarray,
    iterations: int,
) -> Mesh:
    """Slide a mesh over the sphere, to the nearest place where its features match a template's.

    Args:
        start: A mesh on the unit sphere, without folds.
        rest: The corners of each triangle in its undistorted shape and size, shape (faces, 3, 3).
        features: What each vertex should find in the template, shape (vertices, k).
        weights: How much each of these counts, shape (vertices, k).
        template: Another mesh on the unit sphere, without folds.
        template_features: Its values, shape (its vertices, k), which are interpolated linearly.
        stiffness: The cost of changing each triangle's shape or area, shape (faces,).
        iterations: The most steps to take.

    Returns:
        The moved mesh, on the unit sphere and without folds.
    """
    faces = np.require(start.faces, np.int32, ["C", "W"])
    sides = np.roll(rest, -1, axis=1) - rest
    doubled = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    # The cotangent of the angle that faces each side.
    cotangents = -(np.roll(sides, 1, axis=1) * np.roll(sides, -1, axis=1)).sum(axis=2) / doubled[:, None]
    costs = stiffness / len(faces)
    corners = locate(template, start.vertices).corners
    fixed = as_points(template.vertices), *Rings.of(template.faces, len(template.vertices))
    values = as_points(template_features), as_points(features), as_points(weights / len(features))

    def energy(points: np.ndarray) -> tuple[float, np.ndarray]:
        slope = np.zeros(points.shape)
        total = _distortion(points, faces, cotangents, doubled, costs, slope)
        if total < np.inf:
            total += _mismatch(points, corners, *fixed, *values, slope)
        return total, slope

    first_step = _FIRST_STEP * np.sqrt(doubled.mean())
    return Mesh(_minimised(energy, on_unit_sphere(start.vertices), first_step, iterations), start.faces)


def _minimised(
    energy: Callable[[np.ndarray], tuple[float, np.ndarray]], points: np.ndarray, first_step: float, iterations: int
) -> np.ndarray:
    """L-BFGS on the unit sphere. scipy's gives up at an infinite energy, where this one steps back."""
    level, slope = energy(points)
    history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)
    scale = first_step / max(np.abs(slope).max(), 1e-30)
    for _ in range(iterations):
        step, shares = -slope.ravel(), []
        for moved, turned, product in reversed(history):
            shares.append(moved @ step / product)
            step -= shares[-1] * turned
        step *= scale
        for (moved, turned, product), share in zip(history, reversed(shares), strict=True):
            step += (share - turned @ step / product) * moved
        for halving in range(_HALVINGS):
            trial = on_unit_sphere(points + 0.5**halving * step.reshape(-1, 3))
            trial_level, trial_slope = energy(trial)
            if trial_level < level:
                break
        else:
            break
        moved, turned = (trial - points).ravel(), (trial_slope - slope).ravel()
        if (product := moved @ turned) > 0:
            history.append((moved, turned, product))
            scale = product / (turned @ turned)
        points, level, slope = trial, trial_level, trial_slope
    return points


@kernel
def _distortion(
    points: np.ndarray,
    faces: np.ndarray,
    cotangents: np.ndarray,
    doubled: np.ndarray,
    costs: np.ndarray,
    slope: np.ndarray,
) -> float:
    """The sum of r + 1/r - 2 for each triangle's ratio r of stretches, and for that of areas. Adds its gradient."""
    total = 0.0
    for face in range(len(faces)):
        i, j, k = np.uint32(faces[face, 0]), np.uint32(faces[face, 1]), np.uint32(faces[face, 2])
        a, b, c = row(points, i), row(points, j), row(points, k)
        ab, bc, ca = minus(b, a), minus(c, b), minus(a, c)
        size = dot(a, cross(ab, bc))
        if not size > 0:
            return np.inf
        p, q, r = cotangents[face, 0], cotangents[face, 1], cotangents[face, 2]
        inverse, growth = 1 / size, size / doubled[face]
        stretch, shrinkage = (p * dot(ab, ab) + q * dot(bc, bc) + r * dot(ca, ca)) * inverse, doubled[face] * inverse
        total += costs[face] * (stretch + growth + shrinkage - 4)
        pull, push = 2 * costs[face] * inverse, costs[face] * (growth - shrinkage - stretch) * inverse
        store(slope, i, along(along(along(row(slope, i), cross(b, c), push), ca, pull * r), ab, -pull * p))
        store(slope, j, along(along(along(row(slope, j), cross(c, a), push), ab, pull * p), bc, -pull * q))
        store(slope, k, along(along(along(row(slope, k), cross(a, b), push), bc, pull * q), ca, -pull * r))
    return total


@kernel
def _mismatch(
    points: np.ndarray,
    corners: np.ndarray,
    template: np.ndarray,
    starts: np.ndarray,
    rim: np.ndarray,
    found: np.ndarray,
    wanted: np.ndarray,
    weights: np.ndarray,
    slope: np.ndarray,
) -> float:
    """The weighted squared differences. Adds their gradient, and keeps only the tangent part of the sum."""
    total = 0.0
    for n in range(len(points)):
        here = row(points, n)
        a, b, c = walk(here, corners[n, 0], corners[n, 1], corners[n, 2], template, starts, rim)
        corners[n, 0], corners[n, 1], corners[n, 2] = a, b, c
        p, q, r = row(template, a), row(template, b), row(template, c)
        to_a, to_b, to_c = cross(q, r), cross(r, p), cross(p, q)
        u, v, w = dot(here, to_a), dot(here, to_b), dot(here, to_c)
        inverse, du, dv, dw = 1 / (u + v + w), 0.0, 0.0, 0.0
        for k in range(found.shape[1]):
            value = (u * found[a, k] + v * found[b, k] + w * found[c, k]) * inverse
            force = weights[n, k] * (value - wanted[n, k])
            total += force * (value - wanted[n, k])
            du += force * (found[a, k] - value)
            dv += force * (found[b, k] - value)
            dw += force * (found[c, k] - value)
        summed = along(row(slope, n), to_a, 2 * du * inverse)
        summed = along(along(summed, to_b, 2 * dv * inverse), to_c, 2 * dw * inverse)
        store(slope, n, along(summed, here, -dot(summed, here)))
    return total
