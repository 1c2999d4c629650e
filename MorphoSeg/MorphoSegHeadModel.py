"""Skull, scalp, BEM surfaces, FE meshes and exports."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction
from MorphoSegGui.head import Conductivities, Exports, Meshing, ProtonDensity
from MorphoSegGui.module import Module, check_on_sample
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import HeadModelLogic


class MorphoSegHeadModel(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg Head Model",
            "Finds a closed skull and the scalp, and gives the head's compartments and three nested BEM surfaces. "
            "A proton-density image is optional.",
            "The compartments can be meshed with hexahedra or tetrahedra, and exported with their conductivities "
            "to MNE, SimNIBS, FieldTrip, OpenMEEG or BIDS.",
        )


class MorphoSegHeadModelLogic(HeadModelLogic):
    pass


class MorphoSegHeadModelWidget(Panel):
    logic_class = MorphoSegHeadModelLogic
    run_text = "Build the head model"

    def add_inputs(self, form: Any) -> None:
        self.pd = ProtonDensity(self, form)

    def add_sections(self) -> None:
        self.correction = Correction(self, controls.section(self.layout, "Corrections"), "head_labels")
        self.meshing = Meshing(self, controls.section(self.layout, "Finite-element mesh"))
        self.conductivities = Conductivities(self, controls.section(self.layout, "Conductivities", folded=True))
        self.exports = Exports(self, controls.section(self.layout, "Export"))


class MorphoSegHeadModelTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(self, MorphoSegHeadModelLogic, "head_labels", "inner_skull", "outer_skull", "scalp")
