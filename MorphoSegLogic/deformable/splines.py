"""A smooth displacement made of cubic B-splines, and its exact inverse (Rueckert et al. 1999).

ITK and Slicer evaluate the same sum, so a warp that is stored by its coefficients is the same in all three programs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MorphoSegLogic.core.kernels import inline, kernel, over_slabs

STILL_KNOTS = 3
"""So many layers of knots at each edge hold no displacement, and the warp ends smoothly in the identity."""
_SOLVED = 1e-5  # Knot spacings between a point's image and its target.
_MOST_TRIALS = 200


@dataclass(frozen=True)
class SplineWarp:
    """The map from x to x + d(x), where d is a sum of cubic B-splines on a cubic lattice of knots.

    Attributes:
        coefficients: In mm, shape (x, y, z, 3); zero in the outer `STILL_KNOTS` layers.
        origin: The place of the first knot in mm, shape (3,).
        spacing: The mm between knots.
    """

    coefficients: np.ndarray
    origin: np.ndarray
    spacing: float

    @classmethod
    def fitted(
        cls, field: np.ndarray, field_affine: np.ndarray, origin: np.ndarray, spacing: float, shape: tuple[int, ...]
    ) -> "SplineWarp":
        """Fit a field of displacements by least squares. The caller must still bring the outer knots to rest.

        Args:
            field: In mm, shape (3, *grid). Its edge is repeated beyond it.
            field_affine: The 4 x 4 matrix from its indices to mm, without a rotation.
            origin: The place of the first knot in mm, shape (3,).
            spacing: The mm between knots.
            shape: The number of knots along each axis.
        """
        for axis, count in enumerate(shape):
            step, first = field_affine[axis, axis], field_affine[axis, 3]
            voxels = np.arange((origin[axis] - first) // step, (origin[axis] + (count - 1) * spacing - first) / step)
            lag = np.abs((first + step * voxels[:, None] - origin[axis]) / spacing - np.arange(count))
            basis = ((2 - lag).clip(0) ** 3 - 4 * (1 - lag).clip(0) ** 3) / 6
            reading = np.eye(field.shape[1])[voxels.clip(0, field.shape[1] - 1).astype(int)]
            field = np.tensordot(field, (np.linalg.pinv(basis) @ reading).astype(np.float32), (1, 1))
        return cls(np.moveaxis(field, 0, -1).astype(float, order="C"), origin, spacing)

    def knots(self) -> np.ndarray:
        """Give the places of the knots in mm, shape (x, y, z, 3)."""
        return self.origin + self.spacing * np.moveaxis(np.indices(self.coefficients.shape[:3]), 0, -1)

    def forward(self, points: np.ndarray) -> np.ndarray:
        """Displace points (..., 3), in mm."""
        return self.origin + self.spacing * self._at(_forward, points, (3,))

    def backward(self, points: np.ndarray) -> np.ndarray:
        """Find the points that `forward` takes to `points` (..., 3), in mm. The warp must not fold."""
        return self.origin + self.spacing * self._at(_backward, points, (3,))

    def volume_change(self, points: np.ndarray) -> np.ndarray:
        """Give the Jacobian's determinant at points (..., 3) in mm, shape (...). The warp folds where it is under 0."""
        return self._at(_determinants, points, ())

    def probes(self, near: np.ndarray | None = None) -> np.ndarray:
        """Give points (n, 3) half a spacing apart, around the knots of the mask `near`; by default, all that move."""
        knots = np.argwhere(self.coefficients.any(axis=-1) if near is None else near)
        halves = np.argwhere(np.ones((2, 2, 2))) / 2
        return self.origin + self.spacing * (knots[:, None] + halves).reshape(-1, 3)

    def unfolded(self, least: float) -> "SplineWarp":
        """Smooth the warp wherever it shrinks a volume to under the share `least`, until it does so at no probe."""
        warp, probes = SplineWarp(self.coefficients.copy(), self.origin, self.spacing), self.probes()
        moving = np.pad(np.ones(np.subtract(self.coefficients.shape[:3], 2 * STILL_KNOTS), bool), STILL_KNOTS)
        block = np.ones((3, 3, 3), bool)
        while len(tight := probes[warp.volume_change(probes) < least]):
            near = np.zeros(moving.shape, bool)
            near[tuple(np.rint((tight - self.origin) / self.spacing).astype(int).T)] = True
            near = ndimage.binary_dilation(near, block) & moving
            knots = np.argwhere(near)
            around = warp.coefficients[tuple((knots[:, None] + np.argwhere(block) - 1).T)].mean(axis=0)
            # A little under the mean of the two, so that even a knot of folds comes to an end.
            warp.coefficients[near] = 0.499 * (warp.coefficients[near] + around)
            probes = warp.probes(ndimage.binary_dilation(near, block, iterations=2))
        return warp

    def _at(self, function: Callable[..., None], points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        indices = np.ascontiguousarray((np.asarray(points, float).reshape(-1, 3) - self.origin) / self.spacing)
        out = np.empty((len(indices), *shape))
        over_slabs(function, len(out), np.ascontiguousarray(self.coefficients / self.spacing), indices, out)
        return out.reshape((*np.shape(points)[:-1], *shape))


Four = tuple[float, float, float, float]


@inline
def _weights(t: float) -> tuple[Four, Four]:
    """The four splines that cover the share `t` of a cell, and their slopes."""
    s = 1 - t
    values = (s * s * s / 6, (3 * t - 6) * t * t / 6 + 2 / 3, (3 * s - 6) * s * s / 6 + 2 / 3, t * t * t / 6)
    return values, (-s * s / 2, (1.5 * t - 2) * t, (2 - 1.5 * s) * s, t * t / 2)


@inline
def _evaluate(knots: np.ndarray, x: float, y: float, z: float, found: np.ndarray) -> None:
    """Put the Jacobian into the first three columns of `found` (3, 4), and the displaced point into the last."""
    found[:] = 0
    if 1 <= x < knots.shape[0] - 2 and 1 <= y < knots.shape[1] - 2 and 1 <= z < knots.shape[2] - 2:
        i, j, k = int(x), int(y), int(z)
        (u, du), (v, dv), (w, dw) = _weights(x - i), _weights(y - j), _weights(z - k)
        for axis in range(3):
            along_x = along_y = along_z = total = 0.0
            for a in range(4):
                for b in range(4):
                    value = slope = 0.0
                    for c in range(4):
                        knot = knots[np.uint32(i + a - 1), np.uint32(j + b - 1), np.uint32(k + c - 1), axis]
                        value, slope = value + w[c] * knot, slope + dw[c] * knot
                    along_x, along_y = along_x + du[a] * v[b] * value, along_y + u[a] * dv[b] * value
                    along_z, total = along_z + u[a] * v[b] * slope, total + u[a] * v[b] * value
            found[axis, 0], found[axis, 1], found[axis, 2], found[axis, 3] = along_x, along_y, along_z, total
    for axis, place in enumerate((x, y, z)):
        found[axis, axis] += 1
        found[axis, 3] += place


@inline
def _determinant(m: np.ndarray, a: int, b: int, c: int) -> float:
    """Of the three columns a, b and c."""
    return (
        m[0, a] * (m[1, b] * m[2, c] - m[2, b] * m[1, c])
        - m[1, a] * (m[0, b] * m[2, c] - m[2, b] * m[0, c])
        + m[2, a] * (m[0, b] * m[1, c] - m[1, b] * m[0, c])
    )


@kernel
def _forward(start: int, stop: int, knots: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    found = np.empty((3, 4))
    for n in range(start, stop):
        _evaluate(knots, points[n, 0], points[n, 1], points[n, 2], found)
        out[n, 0], out[n, 1], out[n, 2] = found[0, 3], found[1, 3], found[2, 3]


@kernel
def _determinants(start: int, stop: int, knots: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    found = np.empty((3, 4))
    for n in range(start, stop):
        _evaluate(knots, points[n, 0], points[n, 1], points[n, 2], found)
        out[n] = _determinant(found, 0, 1, 2)


@kernel
def _backward(start: int, stop: int, knots: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    """Newton's method. A step is at most one knot long, and is halved until it brings the point nearer."""
    found = np.empty((3, 4))
    for n in range(start, stop):
        x, y, z = points[n, 0], points[n, 1], points[n, 2]
        out[n, 0], out[n, 1], out[n, 2] = x, y, z
        dx = dy = dz = 0.0
        best, share = np.inf, 1.0
        for _ in range(_MOST_TRIALS):
            _evaluate(knots, x + share * dx, y + share * dy, z + share * dz, found)
            for axis in range(3):
                found[axis, 3] = points[n, axis] - found[axis, 3]
            miss = found[0, 3] ** 2 + found[1, 3] ** 2 + found[2, 3] ** 2
            if not miss < best:
                share /= 2
                continue
            x, y, z, best = x + share * dx, y + share * dy, z + share * dz, miss
            out[n, 0], out[n, 1], out[n, 2] = x, y, z
            if miss < _SOLVED**2:
                break
            scale = 1 / max(_determinant(found, 0, 1, 2), 1e-6)
            dx, dy = scale * _determinant(found, 3, 1, 2), scale * _determinant(found, 0, 3, 2)
            dz = scale * _determinant(found, 0, 1, 3)
            share = 1 / max(abs(dx), abs(dy), abs(dz), 1.0)
