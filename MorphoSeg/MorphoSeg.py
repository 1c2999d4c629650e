"""The whole head model from one volume and one button."""

from typing import Any

import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction, Lesion
from MorphoSegGui.folders import Folders
from MorphoSegGui.module import Module, check_on_sample, register_sample
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import WholeHeadLogic


class MorphoSeg(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg",
            "Makes a model of the head from one T1-weighted MRI: tissues, brain structures, cortical surfaces, "
            "central sulcus, skull and scalp. Every surface is checked to be closed and free of handles.",
            "Choose the T1 and press the button. The results appear in one folder of the Data module. The other "
            "modules of this category each show one stage, with its checks and the means to correct it.",
            "The first run asks to install a few Python packages, and takes longer while it compiles.",
        )
        slicer.app.connect("startupCompleted()", register_sample)


class MorphoSegLogic(WholeHeadLogic):
    pass


class MorphoSegWidget(Panel):
    logic_class = MorphoSegLogic
    run_text = "Segment the head"

    def add_sections(self) -> None:
        self.landmarks = Correction(self, controls.section(self.layout, "Corrections"), "landmarks")
        self.lesion = Lesion(self, controls.section(self.layout, "Lesion", folded=True))
        self.folders = Folders(self, controls.section(self.layout, "Sample and result folders"))


class MorphoSegTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(
            self, MorphoSegLogic, "t1_corrected", "brain_labels", "lh.pial", "landmarks", "scalp", "volumes"
        )
