"""`morphoseg batch`."""

import argparse
from pathlib import Path
from typing import Any

from MorphoSegLogic.cli.console import Console, add_progress_option
from MorphoSegLogic.cli.parameters import add_parameter_options, chosen_parameters
from MorphoSegLogic.cli.run import add_recompute_option
from MorphoSegLogic.spec.errors import MorphoSegError
from MorphoSegLogic.spec.stages import STAGES


def add_parser(commands: Any) -> None:
    """Add the subcommand `batch` to `commands`, the subparsers of `morphoseg`."""
    parser = commands.add_parser("batch", help="build the head models of a cohort")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a BIDS data set or a folder of scans")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="RESULTS", help="the folder of all results")
    parser.add_argument("--with-pd", action="store_true", help="use the _PDw image that BIDS puts beside each T1")
    parser.add_argument("--with-t2", action="store_true", help="use the _T2w image beside each T1")
    parser.add_argument("--with-ct", action="store_true", help="use the _ct image beside each T1, or in the folder ct")
    parser.add_argument("--with-lesion", action="store_true", help="use the lesion's mask that lies beside a BIDS T1")
    parser.add_argument("--until", choices=[stage.name for stage in STAGES], help="stop after this stage")
    parser.add_argument("--jobs", type=int, metavar="N", help="scans at once (default: one for two cores, at most 4)")
    parser.add_argument("--threads", type=int, metavar="N", help="for each scan (default: its share; on Dask, 1)")
    parser.add_argument("--dask", metavar="ADDRESS", help="a running Dask scheduler's address, or its scheduler file")
    parser.add_argument("--resume", action="store_true", help="has no effect: a batch always resumes")
    add_recompute_option(parser)
    add_parameter_options(parser)
    add_progress_option(parser)
    parser.set_defaults(action=_batch)


def _batch(arguments: argparse.Namespace, console: Console) -> None:
    parameters = chosen_parameters(arguments)

    from MorphoSegLogic.pipeline.cohort import PAGE, TABLE, run_batch

    outcomes = run_batch(
        arguments.folder,
        arguments.output,
        parameters=parameters,
        with_pd=arguments.with_pd,
        with_t2=arguments.with_t2,
        with_ct=arguments.with_ct,
        with_lesion=arguments.with_lesion,
        until=arguments.until,
        recompute=arguments.recompute,
        jobs=arguments.jobs,
        threads=arguments.threads,
        dask=arguments.dask,
        progress=console.progress,
    )
    undone = [outcome for outcome in outcomes if outcome.status != "done"]
    for outcome in undone:
        console.warn(f"{outcome.name} {outcome.status}: {outcome.error}")
    doubtful = sum(outcome.is_doubtful for outcome in outcomes) - len(undone)
    console.say(f"{len(outcomes) - len(undone)} of {len(outcomes)} subjects are done, {doubtful} of them worth a look.")
    console.say(f"See {arguments.output / PAGE}. The measures are in {arguments.output / TABLE}")
    if undone:
        raise MorphoSegError(f"Subjects that are not done: {len(undone)}. Running the batch again tries only those.")
