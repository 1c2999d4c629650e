"""The unlisted subcommand by which a Slicer scene has its work done."""

import argparse
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("worker")
    parser.add_argument("folder", type=Path)
    parser.set_defaults(action=_work, progress="json")


def _work(arguments: argparse.Namespace, console: Console) -> None:
    from MorphoSegLogic.pipeline.errand import carry_out

    carry_out(arguments.folder, console.progress)
