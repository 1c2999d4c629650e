"""Cortices whose surfaces are known exactly: solids of revolution about an axis that is oblique to the grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec.labels import Brain, Head

LEVELS = (0.25, 0.65, 1.0)
AXIS = np.array([0.3, 0.2, 0.93]) / np.linalg.norm([0.3, 0.2, 0.93])
SIZE = 64


def arc(centre, radius, start, stop):
    angles = np.radians(np.linspace(start, stop, 600))
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.hstack([centre + radius * outward, outward if stop > start else -outward])


def wall(start, stop, outward):
    return np.hstack([np.linspace(start, stop, 600), np.tile(outward, (600, 1))])


@dataclass
class Phantom:
    """`profile` holds the white surface's points (radius, height) and outward normals."""

    profile: np.ndarray
    thickness: float

    @classmethod
    def shell(cls, thickness):
        return cls(arc((0, 0), 18, -90, 90), thickness)

    @classmethod
    def ribbon(cls, thickness, blade=1.5, fundus=11, crown=18):
        """Three gyri. The sulci between them are exactly as wide as two cortices, so no CSF shows in them."""
        pitch = 2 * (blade + thickness)
        parts = []
        for gyrus in (-1, 0, 1):
            z = gyrus * pitch
            parts.append(wall((0 if gyrus == -1 else fundus, z - blade), (crown, z - blade), (0, -1)))
            parts.append(arc((crown, z), blade, -90, 90))
            parts.append(wall((crown, z + blade), (0 if gyrus == 1 else fundus, z + blade), (0, 1)))
            if gyrus < 1:
                parts.append(arc((fundus, z + pitch / 2), thickness, 270, 90))
        return cls(np.vstack(parts), thickness)

    def distance(self, points, depth=0.0):
        """To the true surface at `depth`: 0 is white and 1 is pial."""
        return cKDTree(self.layer(depth)).query(self.flattened(points))[0]

    def layer(self, depth):
        return self.profile[:, :2] + depth * self.thickness * self.profile[:, 2:]

    def area(self, depth):
        curve = self.layer(depth)
        return 2 * np.pi * curve[1:, 0] @ np.linalg.norm(np.diff(curve, axis=0), axis=1)

    @staticmethod
    def flattened(points):
        height = points @ AXIS
        return np.column_stack([np.sqrt(np.maximum((points**2).sum(axis=1) - height**2, 0)), height])

    def scan(self, noise=0.02):
        """T1 with partial volume at 1 mm, its levels, tissue labels and brain labels: a left hemisphere."""
        plane = (np.indices((300, 600)).reshape(2, -1).T - (0, 300)) / 10
        gap, nearest = cKDTree(self.profile[::5, :2]).query(plane)
        beside = self.profile[::5][nearest]
        signed = (gap * np.sign(((plane - beside[:, :2]) * beside[:, 2:]).sum(axis=1))).reshape(300, 600)
        fine = (np.indices((3 * SIZE,) * 3, np.float32).reshape(3, -1).T - 1) / 3 - SIZE / 2
        depth = ndimage.map_coordinates(signed, (10 * self.flattened(fine) + (0, 300)).T, order=1, mode="nearest")
        values = np.select([depth < 0, depth < self.thickness + 0.005], [LEVELS[2], LEVELS[1]], LEVELS[0])
        t1 = values.reshape((SIZE, 3) * 3).mean(axis=(1, 3, 5))
        t1 += np.random.default_rng(0).normal(0, noise, t1.shape)
        classes = np.digitize(t1, np.convolve(LEVELS, [0.5, 0.5], "valid"))
        affine = np.eye(4)
        affine[:3, 3] = -SIZE / 2
        tissues = np.array([Head.CSF, Head.GREY, Head.WHITE], np.uint8)[classes]
        labels = np.array([Brain.CSF, Brain.LEFT_CORTEX, Brain.LEFT_WHITE], np.uint8)[classes]
        return Volume(t1.astype(np.float32), affine), LEVELS, tissues, labels
