"""Pictures of meshes without a display: a depth-buffered rasteriser, and a mesh's cut with a plane.

Vertices are in pixels: across, up, and towards the viewer. Pictures have the shape (across, up, 3).
"""

import numpy as np

from MorphoSegLogic.core.kernels import kernel
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing.mesh import Mesh

_LIGHT = np.array([-0.3, 0.4, 0.866])


class Canvas:
    """A picture into which meshes are drawn, the nearer hiding the farther.

    Args:
        size: Its width and height in pixels.
        background: Red, green and blue, from 0 to 255.

    Attributes:
        picture: What has been drawn, uint8 of shape (across, up, 3).
    """

    def __init__(self, size: tuple[int, int], background: tuple[int, int, int]) -> None:
        self.picture = np.empty((*size, 3), np.uint8)
        self.picture[:] = background
        self._nearest = np.full(size, -np.inf)

    def draw(self, mesh: Mesh, colours: np.ndarray) -> None:
        """Draw a mesh, with both sides of its triangles lit.

        Args:
            mesh: Its vertices are in pixels: across, up, and towards the viewer.
            colours: Red, green and blue from 0 to 255, for all vertices (3,) or for each (n, 3).
        """
        normals = Rings.of(mesh.faces, len(mesh.vertices)).normals(mesh.vertices)
        lit = colours * (0.25 + 0.75 * np.abs(normals @ _LIGHT))[:, None]
        _fill(
            np.require(mesh.vertices, float, ["C", "W"]),
            np.require(mesh.faces, np.int32, ["C", "W"]),
            lit,
            self._nearest,
            self.picture,
        )


def cut_pixels(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Trace the line along which a mesh meets the picture's plane, at depth 0.

    Args:
        vertices: In pixels across, up, and towards the viewer, shape (n, 3).
        faces: The triangles, shape (m, 3).

    Returns:
        The line's pixels across and up, shape (k, 2). They may repeat, and lie outside the picture.
    """
    front = (vertices[:, 2] > 0).view(np.uint8)
    corners = vertices[faces[(front[faces[:, 0]] + front[faces[:, 1]] + front[faces[:, 2]]) % 3 > 0]]
    following = np.roll(corners, -1, axis=1)
    crossing = (corners[..., 2] > 0) != (following[..., 2] > 0)
    a, b = corners[crossing], following[crossing]
    ends = (a + (b - a) * (a[:, 2:] / (a[:, 2:] - b[:, 2:])))[:, :2].reshape(-1, 2, 2)
    steps = int(np.abs(ends[:, 1] - ends[:, 0]).max(initial=0)) + 2
    return np.rint(np.linspace(ends[:, 0], ends[:, 1], steps)).reshape(-1, 2).astype(int)


@kernel
def _fill(points: np.ndarray, faces: np.ndarray, colours: np.ndarray, nearest: np.ndarray, picture: np.ndarray) -> None:
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        ax, ay, bx, by, cx, cy = points[a, 0], points[a, 1], points[b, 0], points[b, 1], points[c, 0], points[c, 1]
        area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay)
        if area == 0:
            continue
        for x in range(max(int(min(ax, bx, cx)), 0), min(int(max(ax, bx, cx)) + 1, len(nearest))):
            for y in range(max(int(min(ay, by, cy)), 0), min(int(max(ay, by, cy)) + 1, nearest.shape[1])):
                v = ((x - ax) * (cy - ay) - (cx - ax) * (y - ay)) / area
                w = ((bx - ax) * (y - ay) - (x - ax) * (by - ay)) / area
                u = 1 - v - w
                depth = u * points[a, 2] + v * points[b, 2] + w * points[c, 2]
                if min(u, v, w) >= -1e-9 and depth > nearest[x, y]:
                    nearest[x, y] = depth
                    for channel in range(3):
                        picture[x, y, channel] = (
                            u * colours[a, channel] + v * colours[b, channel] + w * colours[c, channel]
                        )
