"""Score random layouts of every size, to see how many channels are enough."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from skmontage import ExhaustiveChannelSelector
from skmontage.cli.arguments import UsageError, positive, refuse, several, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import build_selectors
from skmontage.cli.outputs import add_output_arguments
from skmontage.evaluation.analyses.sweep import N_SUBSETS
from skmontage.results import SweepResult
from skmontage.workflows.sweep import sweep_sizes

USAGE = "DATA [DATA ...] [options]"
EXAMPLES = """
  skmontage sweep study.npz --report report.html
  skmontage sweep features.csv --sizes 2 4 6 8 --n-subsets 200 --table layouts.csv"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("sweep").add_argument
    add(
        "--sizes",
        **several(whole(1), "N"),
        help="the numbers of channels (default: up to 20 sizes)",
    )
    add(
        "--n-subsets",
        type=whole(1),
        default=N_SUBSETS,
        metavar="N",
        help="of each size (default: 1000)",
    )
    add(
        "--percent",
        type=positive,
        default=99.0,
        help="of the score of all channels that is good enough (default: 99)",
    )
    add("--checkpoint", type=Path, metavar="FILE", help="save work here; the same command resumes")
    add("--scheduler", metavar="ADDRESS", help="of a Dask scheduler to run on")
    add_study_arguments(parser)
    add_output_arguments(parser, table="every layout's score", has_montage=False)


def run(args: Namespace) -> SweepResult:
    if not 1 <= args.percent <= 100:
        raise UsageError(f"--percent is from 1 to 100, not {args.percent:g}.")
    refuse(args, ["n_random"], "All of a sweep's layouts are random. Give --n-subsets, not {flag}.")
    (selector,) = build_selectors({"sweep": ExhaustiveChannelSelector}, args).values()
    study, options = read_study(args)
    return sweep_sizes(selector, study, args.sizes, args.n_subsets, args.percent, options)
