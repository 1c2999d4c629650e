"""`morphoseg parcels`."""

import argparse
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.parcels import OTHER_ATLASES
from MorphoSegLogic.spec.stages.atlas import atlas_files


def add_parser(commands: Any) -> None:
    """Add the subcommand `parcels` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("parcels", help="bring another atlas of fsaverage onto a result, or list its atlases")
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that `morphoseg run` made")
    change = parser.add_mutually_exclusive_group()
    change.add_argument(
        "--annot",
        type=Path,
        nargs=2,
        metavar=("LH", "RH"),
        help="each side's .annot or .label.gii file, on fsaverage, fsaverage6 or fsaverage5",
    )
    change.add_argument("--remove", metavar="NAME", help="take an atlas out of the result again")
    parser.add_argument("--name", help="what to call the atlas; default: from the left file's name")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_progress_option(parser)
    parser.set_defaults(action=_parcels)


def _parcels(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.name is not None and not arguments.annot:
        raise InputError("--name names a new atlas. Give its files with --annot LH RH.")

    from MorphoSegLogic.pipeline.parcels import add_parcels, parcel_table, remove_parcels

    result = arguments.result
    if arguments.annot:
        settings = {"name": arguments.name, "threads": arguments.threads, "progress": console.progress}
        rows = parcel_table(result, name := add_parcels(result, *arguments.annot, **settings))
        if empty := [f"{row['hemisphere']} {row['parcel']}" for row in rows if not row["vertices"]]:
            console.warn(f"No cortex lies in {len(empty)} of the parcels, such as {empty[0]}. They have no thickness.")
        console.say(f"The {len(rows)} parcels of {name} are in {result / OTHER_ATLASES / name}")
    elif arguments.remove is not None:
        remove_parcels(result, arguments.remove)
        console.say(f"{arguments.remove} was removed from {result}.")
    else:
        parcel_table(result)  # Says why, if there is none.
        for name, files in atlas_files(result).items():
            console.say(f"{name}: {len(parcel_table(result, name))} parcels in {result / files.table.path}")
