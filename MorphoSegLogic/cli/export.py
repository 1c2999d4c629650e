"""`morphoseg export`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.cli.scene import export_scene
from MorphoSegLogic.spec.custom_tissues import read_custom_tissues
from MorphoSegLogic.spec.exports import BEM_EXPORTS, EXPORTS
from MorphoSegLogic.spec.meshes import MESHES, TISSUE_FILES
from MorphoSegLogic.spec.stages.head import HEAD_TISSUES


def _to_folder(arguments: argparse.Namespace, console: Console) -> None:
    from MorphoSegLogic.pipeline.exports import export

    files = export(
        arguments.result,
        arguments.to,
        arguments.output,
        kind=arguments.kind,
        tissues=arguments.tissues,
        subject=arguments.subject,
        progress=console.progress,
    )
    if arguments.to in BEM_EXPORTS and (custom := read_custom_tissues(arguments.result)):
        names = ", ".join(tissue.name for tissue in custom)
        console.warn(f"The three BEM surfaces hold no custom tissue ({names}). For those, use simnibs or fieldtrip.")
    elif arguments.to == "simnibs" and not arguments.tissues and not (arguments.result / HEAD_TISSUES.path).is_file():
        console.warn("This result has no whole head, so the nested model was exported. --resume adds the whole head.")
    console.say(f"{len(files)} {'file is' if len(files) == 1 else 'files are'} in {arguments.output}")


_TARGETS: dict[str, tuple[str, Callable[[argparse.Namespace, Console], None]]] = {
    "scene": ("a Slicer scene as one .mrb file", export_scene),
    **{name: (about, _to_folder) for name, about in EXPORTS.items()},
}
"""What each value of --to makes, and the function that makes it."""


def add_parser(commands: Any) -> None:
    """Add the subcommand `export` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("export", help="hand a result to another tool")
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that `morphoseg run` made")
    choices = "; ".join(f"{name}: {about}" for name, (about, _) in _TARGETS.items())
    parser.add_argument("--to", required=True, choices=list(_TARGETS), help=choices)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DESTINATION")
    parser.add_argument("--kind", choices=list(MESHES), help="for fieldtrip; default: the mesh that there is, or hex")
    parser.add_argument(
        "--tissues",
        choices=list(TISSUE_FILES),
        help="the nested model or the whole head; default: whole for simnibs, nested for fieldtrip, both for bids",
    )
    parser.add_argument("--subject", metavar="LABEL", help="for bids; default: the name of RESULT")
    add_progress_option(parser)
    parser.set_defaults(action=lambda arguments, console: _TARGETS[arguments.to][1](arguments, console))
