"""`morphoseg export --to scene`."""

import argparse
import itertools

from MorphoSegLogic.cli.console import Console
from MorphoSegLogic.spec.errors import MorphoSegError


def export_scene(arguments: argparse.Namespace, console: Console) -> None:
    """Write the nodes that the panels would make as one .mrb file. An earlier file is kept under another name.

    Args:
        arguments: Those of `morphoseg export`: the folder `result` and the file `output`.
        console: Gets the progress and the file's name.

    Raises:
        MorphoSegError: slicer-core is not installed, or the result cannot be read or the scene written.
    """
    try:
        from MorphoSegLogic.scene import WholeHeadLogic, ensure_scene, saving
    except ModuleNotFoundError as error:
        raise MorphoSegError(
            f'A scene needs slicer-core ({error}). Install it with: pip install "slicer-core>=5.12.4,<5.13"; '
            "or open the result folder in Slicer's MorphoSeg module."
        ) from error
    path, scene = saving.bundle_path(arguments.output), ensure_scene()
    try:
        WholeHeadLogic(progress=console.progress).open_folder(arguments.result)
        names = (path.with_stem(f"{path.stem}.earlier-{number}") for number in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        saving.save_scene(path, earlier_as=kept)  # It may hold edits that were saved from Slicer.
        if kept.exists():
            console.warn(f"The earlier scene is kept as {kept}. Delete it if it holds no work of yours.")
    finally:
        scene.Clear()
    console.say(f"The scene is {path}")
