"""`python -m Testing.host --no-main-window --python-script SCRIPT ARGUMENTS`: run a script as Slicer would."""

import argparse
import runpy
import sys
import traceback
from pathlib import Path

import slicer

from Testing.host.application import CHECKOUT, load_modules, start

NEVER_EXITED = 99

parser = argparse.ArgumentParser()
parser.add_argument("--no-splash", action="store_true")
parser.add_argument("--no-main-window", action="store_true")
parser.add_argument("--additional-module-path", type=Path, default=CHECKOUT / "MorphoSeg")
parser.add_argument("--python-script", nargs=argparse.REMAINDER, required=True)
options = parser.parse_args()

start()
if options.no_main_window:  # The application's views come with its window.
    for kind in ("vtkMRMLAbstractViewNode", "vtkMRMLSliceCompositeNode", "vtkMRMLCameraNode"):
        for node in slicer.util.getNodesByClass(kind):
            slicer.mrmlScene.RemoveNode(node)
load_modules(options.additional_module_path)
sys.argv = options.python_script
try:
    runpy.run_path(sys.argv[0], run_name="__main__")
except Exception:
    traceback.print_exc()
if start().status is None:
    print("The script never called slicer.util.exit: Slicer would have stayed open.", file=sys.stderr)
sys.exit(NEVER_EXITED if start().status is None else start().status)
