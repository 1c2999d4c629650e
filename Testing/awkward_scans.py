"""The bundled head as awkward scanners and subjects would give it, with its labels carried along as the reference."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from MorphoSegLogic import intensity
from MorphoSegLogic import morphology as m
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats.nifti import Stored, encode_nifti
from MorphoSegLogic.intensity.resampling import resample, resample_labels, rescale
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS

WHITE = 112  # In the sample.
GROUPS = {
    "mask": range(1, 256),
    "left white": labels.WHITE[:1],
    "right white": labels.WHITE[1:],
    "cortex": labels.CORTEX,
    "cerebellum": labels.CEREBELLUM,
    "brainstem": [labels.Brain.BRAINSTEM],
    "ventricles": labels.LATERAL_VENTRICLE,
}


@dataclass(frozen=True)
class Scan:
    """`moved` takes the sample's world to this scan's."""

    t1: Volume
    labels: Volume
    moved: np.ndarray

    @classmethod
    def of(cls, folder):
        result = Result(folder)
        return cls(result.volume(T1), result.labels(BRAIN_LABELS), np.eye(4))

    def showing(self, image):
        return replace(self, t1=self.t1.holding(image.astype(np.float32)))

    def cut(self, gone):
        """Zeros in place of `gone`, on a scan that still has the sample's grid."""
        return replace(self.showing(self.t1.data * ~gone), labels=self.labels.holding(self.labels.data * ~gone))

    def saved(self, path):
        stored = Stored.quantised(self.t1)
        path.write_bytes(encode_nifti(stored.volume, stored.slope))
        return path

    def dice(self, folder):
        found = Result(folder).labels(BRAIN_LABELS)
        expected = resample_labels(self.labels.data, np.linalg.inv(self.labels.affine) @ found.affine, found.data.shape)
        pairs = {
            name: [np.isin(both, list(group)) for both in (found.data, expected)] for name, group in GROUPS.items()
        }
        return {name: round(float(2 * (a & b).sum() / (a.sum() + b.sum())), 3) for name, (a, b) in pairs.items()}


def placed(scan, matrix):
    """The same voxels at another place in the world."""
    t1, numbers = (Volume(volume.data, matrix @ volume.affine) for volume in (scan.t1, scan.labels))
    return Scan(t1, numbers, matrix @ scan.moved)


def turned(scan, degrees=(30, 0, 0), size=1.0):
    """The head turned, and perhaps shrunk, within an upright grid."""
    matrix, affine = np.eye(4), np.eye(4)
    matrix[:3, :3] = size * Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    scan = placed(scan, matrix)
    head = np.argwhere(scan.t1.data[::3, ::3, ::3] > 0.3 * WHITE) * 3 @ scan.t1.affine[:3, :3].T + scan.t1.affine[:3, 3]
    affine[:3, 3], shape = head.min(axis=0) - 4, tuple(np.ptp(head, axis=0).astype(int) + 8)
    return replace(scan, t1=Volume(resample(scan.t1.data, np.linalg.inv(scan.t1.affine) @ affine, shape), affine))


def mirrored(scan):
    swap = np.arange(256, dtype=np.uint8)
    for pair in (labels.WHITE, labels.CORTEX):
        swap[list(pair)] = pair[::-1]
    return placed(replace(scan, labels=scan.labels.holding(swap[scan.labels.data])), np.diag([-1.0, 1, 1, 1]))


def far_origin(scan):
    matrix = np.eye(4)
    matrix[:3, 3] = 900, -1200, 1500
    return placed(scan, matrix)


def child(scan):
    """At three years the brain has about four fifths of its adult volume; this has two thirds, and weaker contrast."""
    faint = np.interp(scan.t1.data, [0, 30, 85, WHITE, 255], [0, 30, 85, 104, 255])
    return turned(scan.showing(faint), (0, 0, 0), 0.87)


def long_neck(scan):
    """A field of view of 300 mm, most of it neck and shoulders."""
    margins = [(40, 40), (20, 20), (110, 10)]
    image = np.pad(scan.t1.data, margins)
    x, y, z = np.ogrid[: image.shape[0], : image.shape[1], :110]
    body = np.hypot((x - 130) / np.where(z < 40, 2.2, 1), y - 110) < 58
    texture = intensity.gauss(np.random.default_rng(0).normal(size=body.shape), 4)
    image[:, :, :110] = body * np.clip(90 + 50 * texture / texture.std(), 10, 250)
    affine = scan.t1.affine.copy()
    affine[:3, 3] -= affine[:3, :3] @ [before for before, _ in margins]
    return replace(scan, t1=Volume(image, affine))


def defaced(scan):
    _, y, z = np.indices(scan.t1.data.shape, sparse=True)
    return scan.cut(np.broadcast_to(y - 0.35 * z > 168, scan.t1.data.shape))


def tightly_cropped(scan):
    brain = np.argwhere(scan.labels.data > 0)
    return replace(
        scan, t1=scan.t1.cropped(tuple(map(slice, brain.min(axis=0) + np.array([12, 0, 0]), brain.max(axis=0) - 2)))
    )


def lowest_slices_empty(scan):
    return scan.cut(np.broadcast_to(np.arange(scan.t1.data.shape[2]) < 14, scan.t1.data.shape))


def shaded(scan):
    """Twice as bright at the occiput as at the forehead, with a bright centre as at 3 T."""
    x, y, z = np.ogrid[tuple(slice(-1, 1, 1j * length) for length in scan.t1.data.shape)]
    return scan.showing(scan.t1.data * 2 ** (-0.55 * y - 0.2 * z) * (1 + 0.15 * np.exp(-4 * (x**2 + y**2 + z**2))))


def mp2rage(scan):
    """Where there is no signal, MP2RAGE shows noise over its whole range."""
    image = np.minimum(scan.t1.data, 1.25 * WHITE)
    signal = np.clip((intensity.gauss(image, 0.7) - 12) / 12, 0, 1)
    noise = 1.25 * WHITE * np.random.default_rng(0).beta(1.5, 1.5, image.shape)
    return scan.showing(signal * image + (1 - signal) * noise)


def with_contrast_agent(scan):
    """Bright dura, and bright vessels in the CSF."""
    brain = scan.labels.data > 0
    dura = m.dilation(brain, 1.5) & ~brain
    first, second = (intensity.gauss(np.random.default_rng(seed).normal(size=brain.shape), 4) for seed in (0, 1))
    vessels = (np.hypot(first, second) < 0.3 * first.std()) & (scan.labels.data == labels.Brain.CSF)
    share = intensity.gauss(dura | vessels, 0.5)
    return scan.showing(scan.t1.data * (1 - share) + 1.7 * WHITE * share)


def with_voxels(scan, mm):
    shape = tuple(int((length - 1) / step) + 1 for length, step in zip(scan.t1.data.shape, mm, strict=True))
    return replace(scan, t1=Volume(rescale(scan.t1.data, mm, shape).clip(0), scan.t1.affine @ np.diag([*mm, 1])))


def large_ventricles(scan):
    """The walls of the ventricles pushed 6 mm into the brain."""
    ventricles = np.isin(scan.labels.data, labels.LATERAL_VENTRICLE)
    away = intensity.gauss(m.distance(ventricles), 1)
    push = np.interp(away, [0, 5, 40], [0, 6, 0]).astype(np.float32)
    source = np.indices(away.shape, np.float32) - push * np.stack(np.gradient(away))
    image, numbers = (
        ndimage.map_coordinates(v.data, source, order=order) for v, order in ((scan.t1, 1), (scan.labels, 0))
    )
    return replace(scan.showing(image), labels=scan.labels.holding(numbers))


def mm_from(scan, point):
    """The distance of each voxel from a point of the world, on a scan that still has the sample's grid."""
    offsets = np.ogrid[tuple(map(slice, scan.t1.data.shape))]
    return np.sqrt(sum((o + scan.t1.affine[k, 3] - point[k]) ** 2 for k, o in enumerate(offsets)))


def painted(scan, where, share_of_white):
    weight = intensity.gauss(where, 0.7)
    noise = np.random.default_rng(0).normal(0, 0.02, where.shape)
    return scan.showing(scan.t1.data + weight * (WHITE * (share_of_white + noise) - scan.t1.data))


def resected(scan, centre=(-50, 20, 25)):
    """A cavity 48 mm wide that opens to the surface of the left frontal lobe."""
    cavity = (mm_from(scan, centre) < 24) & (scan.labels.data > 0)
    numbers = np.where(cavity, np.uint8(labels.Brain.CSF), scan.labels.data)
    return replace(painted(scan, cavity, 0.18), labels=scan.labels.holding(numbers))


def deep_white_patches(scan):
    """Where old people have dark white matter: deep, and above the ventricles."""
    deep = m.erosion(np.isin(scan.labels.data, labels.WHITE), 3)
    return deep & ((mm_from(scan, (-26, -20, 32)) < 20) | (mm_from(scan, (26, -20, 32)) < 20))


def dark_white_matter(scan):
    return painted(scan, deep_white_patches(scan), 0.72)


def lost_signal(scan):
    """A third of the signal at the right temporal lobe and cerebellum, as at 7 T."""
    return scan.showing(scan.t1.data * (1 - 0.68 * np.exp(-((mm_from(scan, (50, -40, -35)) / 42) ** 2))))


SINGLY = {
    "nodding 30°": turned,
    "tilted 30°": lambda scan: turned(scan, (0, 30, 0)),
    "turned 30°": lambda scan: turned(scan, (0, 0, -30)),
    "origin 2 m away": far_origin,
    "long neck, 300 mm": long_neck,
    "forehead cut": defaced,
    "edge cuts the brain": tightly_cropped,
    "lowest slices empty": lowest_slices_empty,
    "shading 2 to 1": shaded,
    "MP2RAGE background": mp2rage,
    "contrast agent": with_contrast_agent,
    "0.4 mm voxels": lambda scan: with_voxels(scan, (0.4, 0.4, 0.4)),
    "0.5 x 0.5 x 2 mm": lambda scan: with_voxels(scan, (0.5, 0.5, 2.0)),
    "2 mm voxels": lambda scan: with_voxels(scan, (2.0, 2.0, 2.0)),
    "child": child,
    "large ventricles": large_ventricles,
    "resection": resected,
    "dark white matter": dark_white_matter,
    "lost signal": lost_signal,
}
