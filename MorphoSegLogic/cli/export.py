"""`morphoseg export`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.cli.scene import export_scene
from MorphoSegLogic.spec.exports import EXPORTS
from MorphoSegLogic.spec.meshes import MESHES


def _to_folder(arguments: argparse.Namespace, console: Console) -> None:
    from MorphoSegLogic.pipeline.exports import export

    files = export(
        arguments.result,
        arguments.to,
        arguments.output,
        kind=arguments.kind,
        subject=arguments.subject,
        progress=console.progress,
    )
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
    parser.add_argument("--subject", metavar="LABEL", help="for bids; default: the name of RESULT")
    add_progress_option(parser)
    parser.set_defaults(action=lambda arguments, console: _TARGETS[arguments.to][1](arguments, console))
