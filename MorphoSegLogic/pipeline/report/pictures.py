"""The page's pictures, of whatever the result folder holds so far. All are upright in the head's frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.meshing.drawing import Canvas, cut_pixels
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec import given, labels
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.stages import align, cortex, head, structures, sulcus, tissues

COLOURS = {
    "brain mask": (255, 214, 0),
    "white surface": (0, 150, 255),
    "pial surface": (255, 70, 70),
    "central sulcus": (255, 0, 255),
    "inner skull": (0, 220, 220),
    "outer skull": (255, 240, 190),
    "scalp": (255, 160, 110),
}
CROSS_COLOUR = (255, 178, 36)
THICKNESS_MM = (1.0, 2.0, 3.0, 4.0)
THICKNESS_COLOURS = ((60, 70, 170), (60, 170, 190), (190, 220, 110), (255, 190, 40))
BACKGROUND = (0, 0, 0)
PIXELS = 480
# The head's directions that point across the picture and up it.
FROM_LEFT, FROM_RIGHT = ((0, -1, 0), (0, 0, 1)), ((0, 1, 0), (0, 0, 1))
FROM_BEHIND, FROM_ABOVE = ((1, 0, 0), (0, 0, 1)), ((1, 0, 0), (0, 1, 0))
FROM_FRONT_LEFT = ((-0.574, -0.819, 0), (0.280, -0.196, 0.940))
_BRAIN_SLICES = (
    ("Sagittal, left of the midline", FROM_LEFT, (-6, -18, 10)),
    ("Coronal, through the hippocampi", FROM_BEHIND, (0, -14, 10)),
    ("Axial, through the basal ganglia", FROM_ABOVE, (0, -18, 6)),
    ("Sagittal, through the right insula", FROM_LEFT, (37, -18, 10)),
    ("Coronal, through the cerebellum", FROM_BEHIND, (0, -58, 10)),
    ("Axial, through the hand knobs", FROM_ABOVE, (0, -18, 54)),
)
_HEAD_SLICES = (
    ("Sagittal", FROM_LEFT, (-8, -18, 0)),
    ("Coronal", FROM_BEHIND, (0, -24, 0)),
    ("Axial", FROM_ABOVE, (0, -18, 30)),
)

View = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Picture:
    """One picture of the page.

    Attributes:
        caption: The text under it.
        pixels: RGB as uint8 of shape (across, up, 3), from the lower left.
    """

    caption: str
    pixels: np.ndarray


class Illustrator:
    """Draws the pictures of a result. What a stage has not yet written is left out.

    Args:
        result: The folder, which must hold at least the alignment.

    Attributes:
        result: The folder.
        lesion: The lesion's mask on the working grid, or None.
    """

    def __init__(self, result: Result) -> None:
        self.result = result
        self._alignment = result.alignment(align.ALIGNMENT)
        self._t1 = result.volume(tissues.T1_CORRECTED if result.has(tissues.T1_CORRECTED) else align.T1)
        files = {f"{name} surface": [cortex.SURFACES[side][name] for side in SIDES] for name in ("white", "pial")}
        files |= {name.replace("_", " "): [file] for name, file in head.SHELLS.items()}
        self._meshes = {name: [result.mesh(file) for file in some if result.has(file)] for name, some in files.items()}
        self.lesion = _lesion_of(result)
        cube = resample(
            self._t1.data,
            np.linalg.inv(self._t1.affine) @ self.grid(FROM_ABOVE, (0, -18, 22), 100),
            (PIXELS, PIXELS, 1),
        )
        self._brightest = 1.25 * float(np.quantile(cube, 0.9)) or 1.0

    def brain_slices(self) -> Iterator[Picture]:
        """Yield six slices of the T1 with the brain mask, the structures and the cortical surfaces drawn in."""
        return self._outlined([(caption, self.grid(view, centre, 200)) for caption, view, centre in _BRAIN_SLICES])

    def lesion_slices(self) -> Iterator[Picture]:
        """Yield three outlined slices through the lesion's voxel nearest to its centre; none without a lesion."""
        if self.lesion is not None:
            voxels = np.argwhere(self.lesion.data)
            middle = voxels[np.linalg.norm(voxels - voxels.mean(axis=0), axis=1).argmin()]
            yield from self._outlined(self.grids_through(transform_points(self.lesion.affine, middle)))

    def place_slices(self, position: Sequence[float]) -> Iterator[Picture]:
        """Yield three slices of the bare T1 through `position`, in RAS mm, with an open cross around that point."""
        for caption, grid in self.grids_through(np.array(position)):
            pixels = self.slice(grid)
            across, up = np.rint(transform_points(np.linalg.inv(grid), np.array(position))[:2])
            x, y = np.abs(np.arange(PIXELS) - across)[:, None], np.abs(np.arange(PIXELS) - up)
            pixels[(np.minimum(x, y) <= 1) & (np.abs(np.maximum(x, y) - 24) <= 12)] = CROSS_COLOUR
            yield Picture(caption, pixels)

    def grids_through(self, point: np.ndarray) -> list[tuple[str, np.ndarray]]:
        """Give the caption and the `grid` of a sagittal, a coronal and an axial slice through a point in RAS mm."""
        grids = [(caption, self.grid(view, (0, -18, 10), 200)) for caption, view, _ in _HEAD_SLICES]
        for _, grid in grids:
            grid[:3, 3] += grid[:3, 2] * transform_points(np.linalg.inv(grid), point)[2]
        return grids

    def _outlined(self, grids: list[tuple[str, np.ndarray]]) -> Iterator[Picture]:
        files = (tissues.BRAIN_MASK, structures.BRAIN_LABELS, sulcus.CENTRAL_SULCUS)
        mask, numbers, central = (self.result.labels(file) if self.result.has(file) else None for file in files)
        tints = np.zeros((256, 3))
        for segment in segments.BRAIN:
            if segment.label not in (*labels.WHITE, *labels.CORTEX, *labels.LESION, labels.Brain.CSF):
                tints[segment.label] = segment.colour
        for caption, grid in grids:
            pixels = self.slice(grid)
            if numbers is not None:
                tint = tints[labels_on(numbers, grid)]
                pixels = np.where(tint.any(axis=2, keepdims=True), 0.6 * pixels + 0.4 * tint, pixels).astype(np.uint8)
            if mask is not None:
                pixels[outline(labels_on(mask, grid) > 0)] = COLOURS["brain mask"]
            if central is not None:
                pixels[labels_on(central, grid) > 0] = COLOURS["central sulcus"]
            pixels = self._with_cuts(pixels, grid, ("white surface", "pial surface"))
            if self.lesion is not None:
                line = outline(labels_on(self.lesion, grid) > 0)
                pixels[line | np.roll(line, 1, 0) | np.roll(line, 1, 1)] = segments.LESION.colour
            yield Picture(caption, pixels)

    def head_slices(self) -> Iterator[Picture]:
        """Yield three slices of the T1 with the inner skull, the outer skull and the scalp drawn in."""
        for caption, view, centre in _HEAD_SLICES if self._meshes["scalp"] else ():
            grid = self.grid(view, centre, 240)
            yield Picture(caption, self._with_cuts(self.slice(grid), grid, ("inner skull", "outer skull", "scalp")))

    def cortex_views(self) -> Iterator[Picture]:
        """Yield the pial surfaces from the left, above and the right, coloured by thickness and central sulcus."""
        pials = self._meshes["pial surface"]
        if len(pials) < len(SIDES):
            return
        colours = [self._cortex_colours(side, pial) for side, pial in zip(SIDES, pials, strict=True)]
        for caption, view, shown in (
            ("Left", FROM_LEFT, (0,)),
            ("From above", FROM_ABOVE, (0, 1)),
            ("Right", FROM_RIGHT, (1,)),
        ):
            canvas, to_pixels = (
                Canvas((PIXELS, PIXELS), BACKGROUND),
                np.linalg.inv(self.grid(view, (0, -18, 15), 195)),
            )
            for side in shown:
                canvas.draw(pials[side].transformed(to_pixels), colours[side])
            yield Picture(caption, canvas.picture)

    def nested_head(self) -> Iterator[Picture]:
        """Yield one view of scalp, skull and brain, in which each shell is cut lower than the one inside it."""
        if not self._meshes["scalp"]:
            return
        canvas, to_pixels = (
            Canvas((PIXELS, PIXELS), BACKGROUND),
            np.linalg.inv(self.grid(FROM_FRONT_LEFT, (0, -12, 0), 250)),
        )
        for name, above in (("scalp", -12), ("outer skull", 3), ("inner skull", 18), ("pial surface", np.inf)):
            for mesh in self._meshes[name]:
                upright = transform_points(self._alignment.head_frame, mesh.vertices)
                kept = mesh.faces[(upright[:, 2] < above)[mesh.faces].any(axis=1)]
                upright[:, 2] = np.minimum(upright[:, 2], above)
                colour = (235, 200, 200) if name == "pial surface" else COLOURS[name]
                canvas.draw(
                    Mesh(upright, kept).transformed(to_pixels @ np.linalg.inv(self._alignment.head_frame)),
                    np.array(colour),
                )
        yield Picture("Nested shells", canvas.picture)

    def grid(self, view: View, centre: tuple[float, ...], width_mm: float) -> np.ndarray:
        """Give the matrix from a picture's pixels to RAS mm, with the MNI point `centre` in the middle."""
        axes = np.array([view[0], view[1], np.cross(view[0], view[1])]).T
        matrix = np.eye(4)
        matrix[:3, :3] = self._alignment.head_frame[:3, :3].T @ axes * width_mm / PIXELS
        middle = transform_points(np.linalg.inv(self._alignment.to_mni), np.array(centre))
        matrix[:3, 3] = middle - matrix[:3, :3] @ [PIXELS / 2, PIXELS / 2, 0]
        return matrix

    def slice(self, grid: np.ndarray) -> np.ndarray:
        """Give the T1 on a `grid` as grey RGB pixels."""
        values = resample(self._t1.data, np.linalg.inv(self._t1.affine) @ grid, (PIXELS, PIXELS, 1))
        # 64 greys look the same as 256 and halve the page.
        return np.repeat(np.clip(values / self._brightest * 64, 0, 63).astype(np.uint8) * 4, 3, axis=2)

    def _with_cuts(self, pixels: np.ndarray, grid: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        for name in names:
            for mesh in self._meshes[name]:
                line = cut_pixels(transform_points(np.linalg.inv(grid), mesh.vertices), mesh.faces)
                pixels[tuple(line[((line >= 0) & (line < PIXELS)).all(axis=1)].T)] = COLOURS[name]
        return pixels

    def _cortex_colours(self, side: str, pial: Mesh) -> np.ndarray:
        thickness = self.result.values(cortex.OVERLAYS[side]["thickness"])
        if len(thickness) != len(pial.vertices):  # A replaced surface, which the verdict names.
            thickness = np.zeros(len(pial.vertices))
        colours = np.column_stack(
            [np.interp(thickness, THICKNESS_MM, ramp) for ramp in zip(*THICKNESS_COLOURS, strict=True)]
        )
        colours[thickness == 0] = 150
        if self.result.has(sulcus.SHEETS[side]):
            sheet = self.result.mesh(sulcus.SHEETS[side]).vertices
            near = np.flatnonzero(
                ((pial.vertices > sheet.min(axis=0) - 2) & (pial.vertices < sheet.max(axis=0) + 2)).all(axis=1)
            )
            colours[near[KDTree(sheet).query(pial.vertices[near], distance_upper_bound=2.5)[0] < 2.5]] = COLOURS[
                "central sulcus"
            ]
        return colours


def _lesion_of(result: Result) -> Volume | None:
    """Take the lesion's mask from the labels, where the user may have corrected it; before those exist, as given."""
    if result.has(structures.BRAIN_LABELS):
        numbers = result.labels(structures.BRAIN_LABELS)
        found = numbers.holding(among(numbers.data, labels.LESION))
    elif result.has(given.LESION):
        found = result.mask(given.LESION)
    else:
        return None
    return found.holding(found.data.view(np.uint8)) if found.data.any() else None


def labels_on(volume: Volume, grid: np.ndarray) -> np.ndarray:
    """Give a volume's label at each pixel of a picture, whose `grid` takes pixels to RAS mm."""
    return resample_labels(volume.data, np.linalg.inv(volume.affine) @ grid, (PIXELS, PIXELS, 1))[:, :, 0]


def outline(mask: np.ndarray) -> np.ndarray:
    """Give the pixels at the edge of a 2D mask."""
    return (mask != np.roll(mask, 1, 0)) | (mask != np.roll(mask, 1, 1))
