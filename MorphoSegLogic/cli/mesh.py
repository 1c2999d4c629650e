"""`morphoseg mesh`."""

import argparse
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.spec.meshes import MESHES, MeshParameters


def add_parser(commands: Any) -> None:
    """Add the subcommand `mesh` to `commands`, the subparsers of `morphoseg`, with an option for each parameter."""
    parser = commands.add_parser("mesh", help="make a finite-element mesh of a result's head model")
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that `morphoseg run` made")
    for declared in MeshParameters.declared():
        parser.add_argument(
            f"--{declared.name.replace('_', '-')}",
            default=declared.default,
            metavar="|".join(declared.choices) or declared.unit.upper() or "FRACTION",
            help=f"{declared.about} Default: {declared.default}.",
        )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_progress_option(parser)
    parser.set_defaults(action=_mesh)


def _mesh(arguments: argparse.Namespace, console: Console) -> None:
    parameters = MeshParameters(**{field.name: getattr(arguments, field.name) for field in MeshParameters.declared()})

    from MorphoSegLogic.pipeline.fe_mesh import make_mesh

    report = make_mesh(arguments.result, parameters, threads=arguments.threads, progress=console.progress)
    console.say(f"{report['elements']:,} elements and {report['nodes']:,} nodes at a size of {report['size_mm']:g} mm")
    console.say(f"  tissues ({parameters.tissues}): {', '.join(report['tissue_numbers'])}")
    for name, value in report["quality"].items():
        console.say(f"  {name.replace('_', ' ')}: {value:g}")
    for check in report["checks"]:
        console.say(f"  {check['claim'].rstrip('.')} ({check['found']}).")
    console.say(f"The mesh is {arguments.result / MESHES[parameters.kind].path}")
