"""Tune and test a montage on simulated EEG, with no files or network."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from skmontage.cli.arguments import shows_bars, whole
from skmontage.cli.outputs import add_output_arguments
from skmontage.results import DemoResult
from skmontage.workflows.demo import run_demo

USAGE = "[options]"
EXAMPLES = """
  skmontage demo
  skmontage demo --seed 1 --report demo.html --json"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole(0), default=0, help="of the simulation (default: 0)")
    add_output_arguments(parser, table="each test subject's scores", has_montage=True)
    parser.set_defaults(report=Path("skmontage-demo.html"))


def run(args: Namespace) -> DemoResult:
    return run_demo(args.seed, shows_bars(args))
