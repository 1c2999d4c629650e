"""What the command prints: text for people, or one JSON object a line for the panels."""

import argparse
import dataclasses
import json
import sys

from MorphoSegLogic.spec.report import Progress


def add_progress_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--progress", choices=("text", "json", "none"), default="text", help="how to show progress (default: text)"
    )


class Console:
    def __init__(self, style: str) -> None:
        self._style = style

    def progress(self, progress: Progress) -> None:
        if self._style == "json":
            print(json.dumps(dataclasses.asdict(progress)), flush=True)
        elif self._style == "text":
            print(f"{progress.fraction:4.0%}  {progress.stage:<10}  {progress.message}", file=sys.stderr, flush=True)

    def say(self, text: str) -> None:
        if self._style == "text":
            print(text)

    def warn(self, text: str) -> None:
        print(f"Warning: {text}", file=sys.stderr)

    def fail(self, text: str, status: int) -> int:
        if self._style == "json":
            print(json.dumps({"error": text, "status": status}), flush=True)
        print(f"Error: {text}", file=sys.stderr)
        return status
