"""What the six modules have in common: their entry in Slicer's list, the sample, and the self-test."""

from typing import Any

import qt
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from MorphoSegGui import ROOT, controls
from MorphoSegLogic.scene import StageLogic
from MorphoSegLogic.spec import SAMPLE

ICONS = ROOT / "Resources" / "Icons"
_SAMPLE_NAME = "Colin27"


class Module(ScriptedLoadableModule):
    def __init__(self, parent: Any, title: str, *paragraphs: str) -> None:
        super().__init__(parent)
        parent.title = title
        parent.categories = ["MorphoSeg"]
        parent.contributors = ["The MorphoSeg contributors"]
        parent.helpText = controls.wrapped(*paragraphs)
        parent.acknowledgementText = (
            "For research; not a medical device. The sample (Colin27) and the template behind the prior (ICBM152) "
            "come from the McConnell Brain Imaging Centre, Montreal Neurological Institute, McGill University."
        )
        parent.icon = qt.QIcon(str(ICONS / f"{self.moduleName}.png"))


def load_sample() -> Any:
    return slicer.util.loadVolume(str(SAMPLE), {"name": slicer.mrmlScene.GenerateUniqueName(_SAMPLE_NAME)})


def register_sample() -> None:
    import SampleData  # Slicer's own module, importable only once all modules are loaded.

    SampleData.SampleDataLogic.registerCustomSampleDataSource(
        category="MorphoSeg",
        sampleName=_SAMPLE_NAME,
        uris=SAMPLE.as_uri(),
        fileNames=SAMPLE.name,
        nodeNames=_SAMPLE_NAME,
        thumbnailFileName=str(ICONS / "MorphoSegSample.png"),
        loadFileTypes="VolumeFile",
        customDownloader=lambda source: load_sample(),
    )


def check_on_sample(test: Any, logic: type[StageLogic], *keys: str) -> None:
    """The body of a self-test: the stage runs on the sample, keeps its guarantees, and leaves these nodes."""
    slicer.mrmlScene.Clear()
    test.delayDisplay("Running on the sample. The first run also installs packages and compiles.")
    case = logic(install=True, progress=lambda _: slicer.app.processEvents()).run(load_sample())
    report = case.report
    assert report is not None
    test.assertIn(logic.stages[-1], report.seconds)
    test.assertEqual([check.claim for check in report.checks if not check.passed], [])
    test.assertEqual([key for key in keys if case.node(key) is None], [])
    test.delayDisplay("Passed")
