"""Alignment, brain mask, gain correction and tissue classes."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction, GivenMask, Lesion, Markers
from MorphoSegGui.module import Module, check_on_sample
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import TissuesLogic


class MorphoSegTissues(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg Tissues",
            "Fits a template to the head, finds the brain, removes the scanner's shading, and classifies white "
            "matter, grey matter and CSF.",
            "If the brain mask is wrong, edit it, or paint STOP where there is no brain and PASS where there is, "
            "and run again. You may also give a brain mask of your own.",
        )


class MorphoSegTissuesLogic(TissuesLogic):
    pass


class MorphoSegTissuesWidget(Panel):
    logic_class = MorphoSegTissuesLogic
    run_text = "Find the tissues"

    def add_sections(self) -> None:
        form = controls.section(self.layout, "Corrections")
        self.landmarks = Correction(self, form, "landmarks")
        self.correction = Correction(self, form, "brain_mask")
        self.markers = Markers(self, form)
        self.lesion = Lesion(self, controls.section(self.layout, "Lesion", folded=True))
        form = controls.section(self.layout, "Your own masks", folded=True)
        titles = {"brain_mask": "Brain mask", "stop": "STOP", "pass": "PASS"}
        self.masks = {name: GivenMask(self, form, name, title) for name, title in titles.items()}


class MorphoSegTissuesTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(self, MorphoSegTissuesLogic, "t1_corrected", "brain_mask", "tissue_labels")
