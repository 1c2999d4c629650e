"""`morphoseg electrodes`."""

import argparse
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.spec.electrodes import OWN, SYSTEMS, describe_fit
from MorphoSegLogic.spec.warning_codes import WarningCode


def add_parser(commands: Any) -> None:
    """Add the subcommand `electrodes` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("electrodes", help="list a head's electrodes, or fit digitised ones to it")
    parser.add_argument("result", type=Path, metavar="RESULT", help="a folder that `morphoseg run` made")
    change = parser.add_mutually_exclusive_group()
    change.add_argument(
        "--fit",
        type=Path,
        metavar="FILE",
        help="add digitised positions to the result: BIDS's .tsv, SimNIBS's .csv, .elc, .sfp, .bvef or .mrk.json",
    )
    change.add_argument("--remove", action="store_true", help="take those out of the result again")
    parser.add_argument("--system", choices=[*SYSTEMS, OWN], help="what to list; default: own if any, or else 10-10")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a new .tsv, .csv, .elc, .sfp or .mrk.json file"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    add_progress_option(parser)
    parser.set_defaults(action=_electrodes)


def _electrodes(arguments: argparse.Namespace, console: Console) -> None:
    from MorphoSegLogic.formats.positions.writers import encode_tsv
    from MorphoSegLogic.pipeline import electrodes

    result, settings = arguments.result, {"threads": arguments.threads, "progress": console.progress}
    if arguments.fit:
        report = electrodes.add_electrodes(result, arguments.fit, **settings)
        console.say(describe_fit(report.measures["atlas"]["own_electrodes"]))
        for warning in report.warnings:
            if warning.code == WarningCode.FIT_BY_ESTIMATED_FIDUCIALS:
                console.warn(warning.message)
    elif arguments.remove:
        electrodes.remove_electrodes(result, **settings)
        console.say(f"{result} now has only the standard positions.")
    if arguments.output:
        electrodes.write_electrodes(result, arguments.output, arguments.system)
        console.say(f"The positions are in {arguments.output}, in the T1's world and in mm.")
    elif arguments.system or not (arguments.fit or arguments.remove):
        console.table(encode_tsv(electrodes.electrodes(result, arguments.system), {}).decode())
