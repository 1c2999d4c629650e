"""The brain's structures and hemispheres."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction, GivenMask
from MorphoSegGui.module import Module, check_on_sample
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import StructuresLogic


class MorphoSegStructures(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg Structures",
            "Separates brainstem, cerebellum, ventricles, deep grey matter and the two hemispheres.",
            "Correct the labels in Segment Editor and run a later module: the surfaces are rebuilt from your "
            "labels, with their topology guaranteed again. You may also start from your own white matter, CSF, "
            "cerebellum and brainstem.",
        )


class MorphoSegStructuresLogic(StructuresLogic):
    pass


class MorphoSegStructuresWidget(Panel):
    logic_class = MorphoSegStructuresLogic
    run_text = "Label the structures"

    def add_sections(self) -> None:
        self.correction = Correction(self, controls.section(self.layout, "Corrections"), "brain_labels")
        form = controls.section(self.layout, "Your own masks", folded=True)
        titles = {"white_matter": "White matter", "csf": "CSF", "cerebellum": "Cerebellum", "brainstem": "Brainstem"}
        self.masks = {name: GivenMask(self, form, name, title) for name, title in titles.items()}


class MorphoSegStructuresTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(self, MorphoSegStructuresLogic, "brain_labels", "volumes")
