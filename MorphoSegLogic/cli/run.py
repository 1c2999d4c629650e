"""`morphoseg run` and `morphoseg demo`."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.cli.parameters import add_parameter_options, chosen_parameters
from MorphoSegLogic.spec.bundled import SAMPLE
from MorphoSegLogic.spec.errors import GuaranteeError, InputError
from MorphoSegLogic.spec.given import MASKS
from MorphoSegLogic.spec.report import Report, read_report
from MorphoSegLogic.spec.stages import STAGES


def add_parser(commands: Any) -> None:
    """Add the subcommands `run` and `demo` to `commands`, the subparsers of `morphoseg`."""
    run = commands.add_parser("run", help="build the head model of one scan")
    run.add_argument("t1", type=Path, metavar="T1", help="a T1-weighted scan: an image file or a DICOM folder")
    run.add_argument("-o", "--output", type=Path, required=True, metavar="RESULT", help="the result folder")
    run.add_argument("--pd", type=Path, help="a proton-density scan of the same head, for the inner skull")
    run.add_argument("--t2", type=Path, help="a T2 of the same head, for the inner skull and against the dura")
    run.add_argument("--ct", type=Path, help="a CT of the same head, for bone and air")
    demo = commands.add_parser("demo", help="build the head model of the bundled sample")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("morphoseg-demo"), metavar="RESULT", help="default: morphoseg-demo"
    )
    demo.set_defaults(t1=SAMPLE, pd=None, t2=None, ct=None)
    for parser in (run, demo):
        parser.add_argument("--until", choices=[stage.name for stage in STAGES], help="stop after this stage")
        parser.add_argument("--resume", action="store_true", help="keep finished steps and your edits in RESULT")
        add_recompute_option(parser)
        parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
        parser.add_argument(
            "--given", action="append", default=[], metavar="NAME=FILE", help=f"a mask of your own: {', '.join(MASKS)}"
        )
        parser.add_argument(
            "--custom-tissue",
            action="append",
            default=[],
            nargs=3,
            metavar=("NAME", "MASK", "S/M"),
            help="a tissue of your own for meshes and exports, such as a burr hole: its name, mask and conductivity",
        )
        parser.add_argument(
            "--remove-tissue", action="append", default=[], metavar="NAME", help="with --resume: drop a custom tissue"
        )
        add_parameter_options(parser)
        add_progress_option(parser)
        parser.set_defaults(action=_run)


def add_recompute_option(parser: argparse.ArgumentParser) -> None:
    """Add --recompute to a subcommand's parser."""
    about = "resume, but compute again what another version of MorphoSeg computed; your edits are kept"
    parser.add_argument("--recompute", action="store_true", help=about)


def _run(arguments: argparse.Namespace, console: Console) -> None:
    for option in arguments.given:
        if "=" not in option:
            raise InputError(f"--given {option!r} is not of the form NAME=FILE, such as stop=dura.nii.gz.")
    parameters = chosen_parameters(arguments)
    custom = {name: (mask, value) for name, mask, value in arguments.custom_tissue}
    custom |= dict.fromkeys(arguments.remove_tissue)
    if len(custom) < len(arguments.custom_tissue) + len(arguments.remove_tissue):
        raise InputError("A custom tissue is named twice. Give each tissue a name of its own.")

    from MorphoSegLogic.pipeline import run

    try:
        report = run(
            arguments.t1,
            arguments.output,
            pd=arguments.pd,
            t2=arguments.t2,
            ct=arguments.ct,
            parameters=parameters,
            given=dict(option.split("=", 1) for option in arguments.given),
            custom_tissues=custom,
            until=arguments.until,
            resume=arguments.resume,
            recompute=arguments.recompute,
            threads=arguments.threads,
            progress=console.progress,
        )
    except GuaranteeError:
        with contextlib.suppress(InputError):  # A full disk may have left no report.
            _judge(read_report(arguments.output), console)
        raise
    _judge(report, console)
    console.say(f"{len(report.checks)} guarantees checked and kept. The result is in {arguments.output}")


def _judge(report: Report, console: Console) -> None:
    for warning in report.warnings:
        console.warn(f"{warning.message} [{warning.code}]")
    console.say(f"Verdict: {report.verdict}.")
