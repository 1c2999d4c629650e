"""The brain's structures and hemispheres."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegStructures(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Structures"),
            "correcting.md",
            _("Separates brainstem, cerebellum, ventricles, deep grey matter and the two hemispheres."),
            _(
                "Correct the labels in Segment Editor and run a later module: the surfaces are rebuilt from your "
                "labels, with their topology guaranteed again. You may also start from your own white matter, CSF, "
                "cerebellum and brainstem."
            ),
        )


class MorphoSegStructuresLogic(entry.StructuresLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegStructuresWidget(entry.StructuresPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegStructuresLogic


class MorphoSegStructuresTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegStructuresLogic, "brain_labels", "volumes")
