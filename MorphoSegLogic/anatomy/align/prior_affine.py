"""The affine fit of a template to a head, from a placement near it."""

from functools import cache

import numpy as np

from MorphoSegLogic.anatomy.align.fit_images import FIT_MM, Template, brain_template, head_template
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.matching import fit_affine
from MorphoSegLogic.intensity.resampling import interpolate

Fit = tuple[np.ndarray, float]
"""The matrix (4, 4) from MNI mm to world mm, and the correlation of head and template under it."""


class AffineFitter:
    """Fits the templates to `head`, a scan as `matchable` gives it. Each method takes a matrix from MNI to the world.

    `lesion`, a mask on any grid, takes no part in the fit.
    """

    def __init__(self, head: Volume, lesion: Volume | None = None) -> None:
        self._head, self._lesion = head, lesion
        self._blurred = cache(lambda mm: gauss(head.data, mm, head.spacing))

    def on_head(self, start: np.ndarray) -> Fit:
        """The whole head, roughly. Skull, scalp and air keep the template's brain from locking onto the scalp."""
        return self._fit(start, "head", blur=4.0, every=12.0, iterations=15, stiffness=0.3)

    def on_brain(self, start: np.ndarray) -> Fit:
        """The brain alone, first stiffly and then freely, for skull and scalp are thinner or thicker in each head."""
        rough, _ = self._fit(start, "brain", blur=3.0, every=8.0, iterations=20, stiffness=0.3)
        return self._fit(rough, "brain", blur=2.0, every=6.0, iterations=15, stiffness=0.0)

    def as_it_lies(self, start: np.ndarray) -> Fit:
        """`start` itself, with the correlation under it."""
        return start, self._fit(start, "brain", blur=2.0, every=6.0, iterations=1, stiffness=0.3)[1]

    def _fit(
        self, start: np.ndarray, part: str, *, blur: float, every: float, iterations: int, stiffness: float
    ) -> Fit:
        points, values = _samples(part, blur, every)
        if self._lesion is not None:
            healthy = (
                interpolate(self._lesion.data, transform_points(np.linalg.inv(self._lesion.affine) @ start, points))
                == 0
            )
            points, values = points[healthy], values[healthy]
        to_index = np.linalg.inv(self._head.affine) @ start
        matrix, correlation = fit_affine(self._blurred(blur), points, values, to_index, iterations, stiffness)
        # On an image that shows no head the template may collapse.
        return (self._head.affine @ matrix, correlation) if _is_regular(matrix) else (start, 0.0)


def _is_regular(matrix: np.ndarray) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.cond(matrix[:3, :3]) < 100)


@cache
def _samples(part: str, blur: float, every: float) -> tuple[np.ndarray, np.ndarray]:
    """MNI points `every` mm, and the template's values there under a blur of `blur` mm."""
    template: Template = head_template() if part == "head" else brain_template()
    stride = round(every / FIT_MM)
    indices = np.argwhere(template.fit[::stride, ::stride, ::stride]) * stride
    values = gauss(template.image.data, blur, template.image.spacing)[tuple(indices.T)]
    return transform_points(template.image.affine, indices), values
