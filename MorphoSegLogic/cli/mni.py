"""`morphoseg mni`."""

import argparse
import re
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console
from MorphoSegLogic.spec.electrodes import parse_point
from MorphoSegLogic.spec.errors import InputError

_INTERPOLATIONS = {"auto": None, "nearest": True, "linear": False}


def add_parser(commands: Any) -> None:
    """Add the subcommand `mni` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("mni", help="map points or a volume between a head and MNI152")
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # Or argparse takes -38,-22,56 for an option.
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that `morphoseg run` made")
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument(
        "--to",
        dest="to_mni",
        nargs="+",
        metavar="WHAT",
        help="take to MNI space: points as x,y,z in RAS mm, electrodes by name, one file of points, or one volume",
    )
    way.add_argument("--from", dest="from_mni", nargs="+", metavar="WHAT", help="bring from MNI space: the same")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="a new file; without it, points are printed")
    parser.add_argument("--like", type=Path, metavar="IMAGE", help="for a volume: the grid to resample on")
    parser.add_argument(
        "--interpolation", choices=list(_INTERPOLATIONS), default="auto", help="auto: nearest for labels"
    )
    parser.set_defaults(action=_map)


def _map(arguments: argparse.Namespace, console: Console) -> None:
    from MorphoSegLogic.formats.positions import holds_positions

    words = arguments.to_mni or arguments.from_mni
    if len(words) == 3 and parse_point(" ".join(words)):
        words = [",".join(words)]
    is_file = len(words) == 1 and (Path(words[0]).suffix[1:].isalpha() or Path(words[0]).exists())
    if is_file and not holds_positions(Path(words[0])):
        _map_volume(arguments, Path(words[0]), console)
    elif arguments.like or arguments.interpolation != "auto":
        raise InputError("--like and --interpolation are only for a volume. Leave them out for points.")
    else:
        _map_points(arguments, words, Path(words[0]) if is_file else None, console)


def _map_volume(arguments: argparse.Namespace, image: Path, console: Console) -> None:
    from MorphoSegLogic.pipeline.mni import volume_from_mni, volume_to_mni

    if arguments.output is None:
        raise InputError(f"Say where the mapped {image.name} is to go, as in -o mapped.nii.gz.")
    resample, labels = volume_to_mni if arguments.to_mni else volume_from_mni, _INTERPOLATIONS[arguments.interpolation]
    as_labels = resample(arguments.result, image, arguments.output, like=arguments.like, labels=labels)
    console.say(f"{arguments.output} is written, {'by the nearest voxel' if as_labels else 'interpolated linearly'}.")


def _map_points(arguments: argparse.Namespace, words: list[str], file: Path | None, console: Console) -> None:
    import numpy as np

    from MorphoSegLogic.formats.positions import read_points, write_positions
    from MorphoSegLogic.formats.positions.writers import encode_tsv
    from MorphoSegLogic.pipeline.places import locate
    from MorphoSegLogic.pipeline.store.place_files import current_result
    from MorphoSegLogic.spec.stages.places import FROM_MNI

    result = current_result(arguments.result)
    warp = result.warp(FROM_MNI)
    if file:
        points = read_points(file)
    elif arguments.to_mni:
        points = {word: locate(result, word) for word in words}
    elif wrong := [word for word in words if parse_point(word) is None]:
        raise InputError(f"{wrong[0]!r} is no MNI coordinate. Give three numbers, as in -38,-22,56.")
    else:
        points = {word: np.array(parse_point(word)) for word in words}
    moved = (warp.to_mni if arguments.to_mni else warp.from_mni)(np.array(list(points.values())))
    named = dict(zip(points, moved, strict=True))
    if arguments.output:
        write_positions(arguments.output, named)
    else:
        console.table(encode_tsv(named, {}).decode())
