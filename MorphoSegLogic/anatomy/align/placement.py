"""Placing the prior on a head: from one start after another, until the evidence for a fit is convincing."""

from collections.abc import Iterable, Mapping

import numpy as np

from MorphoSegLogic.anatomy.align.alignment import rotation_of
from MorphoSegLogic.anatomy.align.fit_evidence import Likeness, band_pass
from MorphoSegLogic.anatomy.align.fit_images import brain_template, head_template, matchable
from MorphoSegLogic.anatomy.align.landmarks import acpc_frame
from MorphoSegLogic.anatomy.align.pose_search import SIZES, UPRIGHT, all_rotations, likely_placements
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.anatomy.align.prior_affine import AffineFitter, Fit
from MorphoSegLogic.core.volume import Volume, transform_points

_LANDMARKS_AGREE_MM = 12.0  # An affine fit puts the commissures within half of this.
_PLANES_AGREE_DEGREES = 15.0
_ALL_SIZES = np.arange(0.7, 1.08, 0.02)  # Times the template's length: brains of 650 to 2300 ml.


class Placer:
    """Fits the prior to `t1`, a scan with dark air. `lesion`, a mask on any grid, takes no part in the fit."""

    def __init__(self, t1: Volume, lesion: Volume | None = None) -> None:
        self._t1, self._head = t1, matchable(t1)
        self._details, self._fitter = band_pass(self._head), AffineFitter(self._head, lesion)

    def upright(self) -> Likeness:
        """The best fit among the poses in which people lie in a scanner."""
        return self._best([(UPRIGHT, 2, SIZES[0]), *((UPRIGHT, 1, size) for size in SIZES[1:])])

    def turned_any_way(self) -> Likeness:
        """The best fit among all rotations. This takes a few seconds."""
        found = self._best([(all_rotations(), 3, SIZES[0])])
        if found.is_convincing:
            return found
        near_it = UPRIGHT @ rotation_of(np.linalg.inv(found.from_mni))
        return best_of([found, self._best([(near_it, 1, size) for size in SIZES])])

    def from_landmarks(self, points: Mapping[str, np.ndarray]) -> Likeness:
        """The fit that starts from the user's AC, PC and MSP (world mm) and stays with them.

        If every fit strays from them, the template is only laid on them, at the size that matches best.
        """
        prior = load_prior()
        head, template = (
            acpc_frame(three) for three in (points, {"AC": prior.ac, "PC": prior.pc, "MSP": np.array([0, 0, 50.0])})
        )

        def laid_on(size: float) -> np.ndarray:
            return np.linalg.inv(head) @ np.diag([size, size, size, 1]) @ template

        starts = [start for size in SIZES for start in (self._fitter.on_head(laid_on(size))[0], laid_on(size))]
        fits = [self._judged(self._fitter.on_brain(start)) for start in starts]
        faithful = [fit for fit in fits if fit.is_placed and agrees_with_landmarks(fit, points)]
        plain = (self._judged(self._fitter.as_it_lies(laid_on(size))) for size in _ALL_SIZES)
        return max(faithful or plain, key=lambda fit: fit.score)

    def _best(self, searches: list[tuple[np.ndarray, int, float]]) -> Likeness:
        """First from the whole head. If that fails, from the brain alone, which is all that a stripped scan shows."""
        found = []
        for template in (head_template(), brain_template()):
            for search in searches:
                for start in likely_placements(self._head, template, *search):
                    rough = self._fitter.on_head(start)[0] if template is head_template() else start
                    found.append(self._judged(self._fitter.on_brain(rough)))
                    if found[-1].is_convincing:
                        return found[-1]
                if best_of(found).is_good:
                    return best_of(found)
        return best_of(found)

    def _judged(self, fit: Fit) -> Likeness:
        return Likeness.of(self._t1, self._details, *fit)


def best_of(fits: Iterable[Likeness], margin: float = 0.02) -> Likeness:
    """The first fit whose score is within `margin` of the highest. The default is the precision of a fit."""
    fits = list(fits)
    highest = max(fit.score for fit in fits)
    return next(fit for fit in fits if fit.score > highest - margin)


def agrees_with_landmarks(fit: Likeness, points: Mapping[str, np.ndarray]) -> bool:
    """Whether a fit has the commissures and the midsagittal plane about where `points` (world mm) have them."""
    prior, to_mni = load_prior(), np.linalg.inv(fit.from_mni)
    ac, pc, msp = (transform_points(to_mni, points[name]) for name in ("AC", "PC", "MSP"))
    normal = np.cross(ac - pc, msp - pc)
    return bool(
        max(np.linalg.norm(ac - prior.ac), np.linalg.norm(pc - prior.pc)) < _LANDMARKS_AGREE_MM
        and abs(normal[0]) > np.cos(np.radians(_PLANES_AGREE_DEGREES)) * np.linalg.norm(normal)
    )
