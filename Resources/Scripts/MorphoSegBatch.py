"""Segment T1 files in Slicer without its window, and save one scene for each.

    Slicer --no-splash --no-main-window --python-script MorphoSegBatch.py OUTPUT T1... [--install] [--until STAGE]

Exit status: 0 if all were done, 2 if an input was refused and nothing else failed, 1 otherwise.
"""

import argparse
import sys
import traceback
from pathlib import Path

import slicer


def main(argv: list[str]) -> int:
    """Segment each T1 that `argv` names, and give the exit status."""
    if (slicer.app.majorVersion, slicer.app.minorVersion) < (5, 12):
        print("Error: MorphoSeg needs 3D Slicer 5.12 or later. Get a newer one from slicer.org.", file=sys.stderr)
        return 1
    # Imported here, so that Slicer still exits if the extension is not installed.
    from MorphoSegLogic import scene
    from MorphoSegLogic.spec import InputError, MorphoSegError

    kinds = (
        scene.TissuesLogic,
        scene.StructuresLogic,
        scene.CortexLogic,
        scene.SulcusLogic,
        scene.HeadModelLogic,
        scene.AtlasLogic,
    )
    logics = {kind.stages[-1]: kind for kind in kinds}
    parser = argparse.ArgumentParser(prog="MorphoSegBatch.py", description="Save a scene for each T1.")
    parser.add_argument("output", type=Path, help="the folder for the .mrb files")
    parser.add_argument("t1", type=Path, nargs="+")
    parser.add_argument("--install", action="store_true", help="install missing packages without asking")
    parser.add_argument("--until", choices=logics, default="atlas", help="the last stage")
    options = parser.parse_args(argv)
    logic = logics[options.until](install=options.install, progress=lambda step: print(f"  {step.message}", flush=True))

    statuses = set()
    for path in options.t1:
        print(path, flush=True)
        slicer.mrmlScene.Clear()
        bundle = options.output / f"{Path(path.name.removesuffix('.gz')).stem}.mrb"
        try:
            if bundle.exists():
                raise InputError(f"{bundle} exists. Remove it, or choose another folder.")
            try:
                t1 = slicer.util.loadVolume(str(path))
            except RuntimeError as error:
                raise InputError(f"Slicer cannot load {path} as a volume. Check the file.") from error
            report = logic.run(t1).report
            for warning in report.warnings if report else ():
                print(f"Warning: {warning.message}", file=sys.stderr)
            scene.save_scene(bundle)
        except MorphoSegError as error:
            print(f"Error: {error}", file=sys.stderr)
            statuses.add(2 if isinstance(error, InputError) else 1)
    slicer.mrmlScene.Clear()
    return min(statuses, default=0)


if __name__ == "__main__":
    status = 1
    try:
        status = main(sys.argv[1:])
    except SystemExit as usage:
        status = 2 if usage.code else 0
    except Exception:
        traceback.print_exc()
    slicer.util.exit(status)  # Slicer stays open until it is told to exit.
