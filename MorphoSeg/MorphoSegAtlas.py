"""Parcels, standard spaces and electrodes."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegAtlas(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Atlas"),
            "slicer.md#the-modules",
            _(
                "Registers each hemisphere to fsaverage, and names and measures the cortex by Desikan's parcels or by "
                "an atlas of your own. Maps the head to MNI space, and places the electrodes on its scalp."
            ),
            _("Parcels follow the folds, not the function. Near a lesion, confirm them by eye."),
        )


class MorphoSegAtlasLogic(entry.AtlasLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegAtlasWidget(entry.AtlasPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegAtlasLogic


class MorphoSegAtlasTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegAtlasLogic, "lh.pial", "to_mni", "electrodes")
