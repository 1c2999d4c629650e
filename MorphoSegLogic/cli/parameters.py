"""`morphoseg parameters`, and the options that set parameters."""

import argparse
import json
import textwrap
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.parameters import Parameters
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import AlignParameters

_WITH_FLAGS = ("orientation", "turn", "allow_thick_slices", "trust_scan")


def add_parser(commands: Any) -> None:
    """Add the subcommand `parameters` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("parameters", help="list the parameters of each stage")
    parser.add_argument("--json", action="store_true", help="print the defaults as a file for --parameters")
    parser.set_defaults(action=_list)


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    """Add --set, --parameters and the short flags for parameters of `align` to a subcommand's parser."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="STAGE.NAME=VALUE",
        help="set a parameter; `morphoseg parameters` lists them",
    )
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="a JSON file of {stage: {name: value}}")
    for declared in AlignParameters.declared():
        if declared.name in _WITH_FLAGS:
            form: Any = {"action": "store_true"} if declared.default is False else {"metavar": "CODE", "type": _code}
            parser.add_argument(f"--{declared.name.replace('_', '-')}", default=None, help=declared.about, **form)


def chosen_parameters(arguments: argparse.Namespace) -> dict[str, dict[str, object]]:
    """Gather the parameters that the user set. The flags overrule --set, which overrules --parameters.

    Args:
        arguments: Parsed by a parser that was given `add_parameter_options`.

    Returns:
        `{stage: {name: value or its text}}`, not yet checked.

    Raises:
        InputError: A --set is malformed, or the file of --parameters cannot be read.
    """
    chosen = _read(arguments.parameters) if arguments.parameters else {}
    for setting in arguments.set:
        key, equals, value = setting.partition("=")
        stage, dot, name = key.strip().partition(".")
        if not (equals and dot):
            raise InputError(f"--set {setting!r} is not of the form STAGE.NAME=VALUE, such as tissues.method=fcm.")
        chosen.setdefault(stage, {})[name] = value
    for name in _WITH_FLAGS:
        if (flag := getattr(arguments, name)) is not None:
            chosen.setdefault("align", {})[name] = flag
    return chosen


def _code(text: str) -> str:
    return text.upper() if len(text) == 3 else text


def _read(path: Path) -> dict[str, dict[str, object]]:
    try:
        content = json.loads(path.read_bytes())  # From bytes, json finds the encoding and a byte-order mark itself.
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). Start from `morphoseg parameters --json`.") from error
    if not isinstance(content, dict) or not all(isinstance(values, dict) for values in content.values()):
        raise InputError(f"{path} must hold {{stage: {{name: value}}}}. Start from `morphoseg parameters --json`.")
    return content


def _list(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.json:
        console.say(json.dumps(Parameters().to_dict(), indent=2))
        return
    for stage in STAGES:
        for parameter in stage.parameters.declared():
            console.say(f"{stage.name}.{parameter.name} = {parameter.default}  ({parameter.allowed})")
            console.say(textwrap.fill(parameter.about, 100, initial_indent="    ", subsequent_indent="    "))
