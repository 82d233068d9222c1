"""Compare methods and sizes, beside random channels and all of them."""

from argparse import ArgumentParser, Namespace

from skmontage.cli.arguments import number, one_of, several, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import add_mip_arguments, build_selectors
from skmontage.cli.outputs import add_output_arguments
from skmontage.workflows.comparison import compare_methods
from skmontage.workflows.methods import METHODS
from skmontage.workflows.outcome import Outcome

USAGE = "DATA [DATA ...] [options]"
EXAMPLES = """
  skmontage compare study.npz --report report.html
  skmontage compare features.csv --methods sffs pfa --sizes 1 3 12 --table scores.csv"""

_METHODS = ["separability", "mip", "forward"]  # all of which obey constraints
_UNLABELLED = ["reconstruction", "pfa"]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("methods").add_argument
    add(
        "--methods",
        **several(one_of(*METHODS), "METHOD"),
        help=f"out of {', '.join(METHODS)} (default: the first three)",
    )
    add("--sizes", **several(whole(1), "N"), help="the numbers of channels (default: 2 4 8)")
    add("--time-limit", type=number, metavar="SECONDS", help="for each fit of a search or the mip")
    add_mip_arguments(parser)
    add_study_arguments(parser)
    add_output_arguments(parser, table="every score of every split", has_montage=False)


def run(args: Namespace) -> Outcome:
    names = args.methods or (_UNLABELLED if args.scoring == "reconstruction" else _METHODS)
    selectors = build_selectors({name: METHODS[name] for name in names}, args)
    study, options = read_study(args)
    return compare_methods(selectors, study, args.sizes, **options)
