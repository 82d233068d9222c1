"""Design a montage in the browser: click electrodes, and watch the score."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from skmontage import SeparabilitySelector, Study
from skmontage.cli.arguments import UsageError, flag, given, several, whole
from skmontage.cli.console import Console
from skmontage.cli.inputs import add_study_arguments, read_cutting, read_study, reading_options
from skmontage.cli.methods import build_selectors
from skmontage.cli.outputs import add_console_arguments
from skmontage.cli.scoring import check_scoring_arguments, scoring_options
from skmontage.designer.explore import LIMITS, Designer, listen, open_workspace
from skmontage.designer.script import reading_lines
from skmontage.evaluation.options import Options
from skmontage.features.sets import set_of
from skmontage.io import Cutting
from skmontage.report.text import printable
from skmontage.workflows.demo import demo_study
from skmontage.workflows.notes import LOG

USAGE = "[DATA ...] [options]"
EXAMPLES = """
  skmontage explore
  skmontage explore recordings --file-labels R01=open R02=closed
  skmontage explore recordings --labels T1 T2 --design design.json --no-browser"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the designer").add_argument
    add("--seal", **several(str, "SUBJECT"), help="who to test on (default: 3 in 10, by lot)")
    add("--design", type=Path, metavar="FILE.json", help="carry on with a saved design")
    add("--port", type=whole(0), default=0, metavar="N", help="default: any that is free")
    add("--no-browser", action="store_true", help="only print the page's address")
    add_study_arguments(parser, has_demo=True)
    add_console_arguments(parser.add_argument_group("output").add_argument)


def serve(args: Namespace, console: Console, stdout: TextIO) -> str:
    """Print the page's address, and when the designer is closed, return the montage as text."""
    selector = build_selectors({"explore": SeparabilitySelector}, args)["explore"]
    limits = {name: getattr(selector, name) for name in LIMITS}
    with listen(args.port) as listener:
        study, options, source = _read(args) if args.paths else _simulate(args)
        workspace = open_workspace(study, options, args.seal, args.design, limits, source)
        designer = Designer(workspace, listener, console.as_flag)
        print(designer.url, file=stdout, flush=True)
        LOG.info("The designer is at that address. To end it, press Finish there or Ctrl-C here.")
        console.setLevel(logging.ERROR)  # from here on, the page has the progress and the notes
        if not args.no_browser:
            designer.open()
        designer.wait()
    montage = printable(workspace.in_words(workspace.draft.worn))
    return f"Channels to keep: {montage}\n{workspace.times_tested}"


def _read(args: Namespace) -> tuple[Study, Options, str]:
    # Another reference needs the signals. But those of continuous recordings may not fit in memory.
    study, options = read_study(args, keep_signals=not args.background)
    reading, cutting = reading_options(args), read_cutting(args)
    if study.features:
        cutting = replace(cutting, features=options.features or set_of(study.features))
    if study.y is None:
        reading["targets"] = []
    return study, options, reading_lines(args.paths, reading, cutting)


def _simulate(args: Namespace) -> tuple[Study, Options, str]:
    stray = [*reading_options(args), *given(args, "test", "montage", "nose", "n_bins")]
    if stray or read_cutting(args) != Cutting():
        what = flag(stray[0]) if stray else "Cutting and filtering"
        raise UsageError(f"{what} is for recordings. Name them before the options.")
    check_scoring_arguments(args)
    study, source = demo_study(args.seed)
    return study, Options(features=args.features, **scoring_options(args, study)), source
