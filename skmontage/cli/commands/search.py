"""Rank all the layouts of one size, by scoring every one or by racing them."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from skmontage import ExhaustiveChannelSelector
from skmontage.cli.arguments import refuse, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import build_selectors
from skmontage.cli.outputs import add_output_arguments
from skmontage.results import SearchResult
from skmontage.workflows.search import rank_layouts

USAGE = "DATA [DATA ...] --n-channels N [options]"
EXAMPLES = """
  skmontage search study.npz --n-channels 3 --held-out --report report.html
  skmontage search recordings --labels seizure --background normal --window 20 --overlap 0.5 \\
      --features short --n-channels 8 --strategy race --classifier lightgbm \\
      --scoring partial_pr_auc --cv patient --checkpoint search.sqlite"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("search").add_argument
    add("--n-channels", type=whole(1), required=True, metavar="N", help="the size of a layout")
    add("--strategy", choices=["all", "race"], default="all", help="default: all")
    add("--max-subsets", type=whole(1), metavar="N", help="the most for all (default: 1000000)")
    add("--max-fits", type=whole(1), metavar="N", help="the budget of a race")
    add("--n-finalists", type=whole(1), metavar="N", help="a race scores in full (default: 10)")
    add("--top", type=whole(1), default=10, metavar="N", help="layouts to show (default: 10)")
    add("--held-out", action="store_true", help="search again in each split, for an honest score")
    add("--checkpoint", type=Path, metavar="FILE", help="save work here; the same command resumes")
    add("--scheduler", metavar="ADDRESS", help="of a Dask scheduler to run on")
    add_study_arguments(parser)
    add_output_arguments(parser, table="the whole ranking", has_montage=True)


def run(args: Namespace) -> SearchResult:
    if args.strategy != "race":
        refuse(args, ["max_fits", "n_finalists"], "{flag} is for --strategy race.")
    (selector,) = build_selectors({"search": ExhaustiveChannelSelector}, args).values()
    study, options = read_study(args)
    return rank_layouts(selector, study, args.top, args.held_out, options)
