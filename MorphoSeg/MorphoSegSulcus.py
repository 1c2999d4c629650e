"""The landmarks and the central sulcus."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.candidates import Candidates
from MorphoSegGui.corrections import Correction, Lesion
from MorphoSegGui.module import Module, check_on_sample
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import SulcusLogic


class MorphoSegSulcus(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg Sulcus",
            "Finds the midsagittal plane, the anterior and posterior commissures (AC, PC), and the central sulcus "
            "of each side, with its neighbours as runners-up.",
            "Always confirm the sulcus by eye, above all after a warning of a close call. You can move the "
            "landmarks or pick another candidate, and run again.",
        )


class MorphoSegSulcusLogic(SulcusLogic):
    pass


class MorphoSegSulcusWidget(Panel):
    logic_class = MorphoSegSulcusLogic
    run_text = "Find the central sulcus"

    def add_sections(self) -> None:
        self.candidates = Candidates(self, controls.section(self.layout, "Candidates"))
        self.correction = Correction(self, controls.section(self.layout, "Corrections"), "landmarks")
        self.lesion = Lesion(self, controls.section(self.layout, "Lesion", folded=True))


class MorphoSegSulcusTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(self, MorphoSegSulcusLogic, "landmarks", "central_sulcus")
