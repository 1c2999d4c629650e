"""The labels that an FE mesh is made of: the nested model or the whole head, with the custom tissues over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from MorphoSegLogic.anatomy.head.compartments import leaks
from MorphoSegLogic.anatomy.head.mesh_regions import POCKET
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.pipeline.store.head_files import on_grid_of, read_custom_labels, read_head_labels
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.conductivities import tissue_names
from MorphoSegLogic.spec.custom_tissues import read_custom_tissues
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.meshes import NESTED, TISSUE_FILES, WHOLE
from MorphoSegLogic.spec.stages.head import HEAD_TISSUES


@dataclass(frozen=True)
class MeshModel:
    """A head as it is meshed and exported.

    Attributes:
        is_whole: Whether it is the whole head, and not the nested model.
        anatomy: MorphoSeg's own tissues, with `POCKET` for the air within the head.
        custom: The numbers of the custom tissues on the same grid, and 0 elsewhere.
        custom_names: By number.
    """

    is_whole: bool
    anatomy: Volume
    custom: np.ndarray
    custom_names: dict[int, str]

    @classmethod
    def read(cls, result: Result, tissues: str) -> "MeshModel":
        """Read the model `tissues`, "nested" or "whole", of a result.

        Raises:
            InputError: The result lacks that model, or its file cannot be used.
        """
        labels, _ = read_head_labels(result)
        if tissues == WHOLE:
            if not result.has(HEAD_TISSUES):
                raise InputError(
                    f"{result.folder} has no {HEAD_TISSUES.path}, so it cannot give the whole head. Run again with "
                    "--resume to add it, or use --tissues nested."
                )
            nested, labels = labels, read_head_labels(result, HEAD_TISSUES)[0]
            labels.data[(labels.data == 0) & (on_grid_of(nested, labels) > 0)] = POCKET
        names = {tissue.number: tissue.name for tissue in read_custom_tissues(result.folder)}
        return cls(tissues == WHOLE, labels, read_custom_labels(result, labels) * (labels.data > 0), names)

    @cached_property
    def labels(self) -> Volume:
        """The final tissues: the custom ones over the anatomy, and 0 for all air."""
        anatomy = self.anatomy.data
        return self.anatomy.holding(np.where(self.custom > 0, self.custom, anatomy * (anatomy != POCKET)))

    @cached_property
    def volumes(self) -> dict[int, float]:
        """The volume of each final tissue in ml, by its number."""
        counts = np.bincount(self.labels.data[self.labels.data > 0])
        return {int(label): float(counts[label] * self.labels.voxel_ml) for label in np.flatnonzero(counts)}

    @property
    def names(self) -> dict[int, str]:
        """The row of the table of conductivities for each final tissue, by its number."""
        own = tissue_names([label for label in self.volumes if label not in self.custom_names])
        return {label: (own | self.custom_names)[label] for label in self.volumes}

    def require_closed(self, result: Result) -> None:
        """Raise InputError if brain or CSF touch scalp, eyes or air. No custom tissue can cause or cure that."""
        if count := leaks(self.anatomy):
            path = result.path(TISSUE_FILES[WHOLE if self.is_whole else NESTED])
            raise InputError(
                f"The skull in {path} is open: {count} voxels of brain or CSF touch scalp or air. Paint bone between "
                "them, or delete the file and run again with --resume. Give a deliberate opening as a custom tissue."
            )
