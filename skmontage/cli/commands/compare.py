"""Compare methods and sizes, beside random channels and all of them."""

from argparse import ArgumentParser, Namespace

from skmontage.cli.arguments import UsageError, number, one_of, refuse, several, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import (
    add_mip_arguments,
    add_wiring_arguments,
    build_selectors,
    wiring_method,
)
from skmontage.cli.outputs import add_output_arguments
from skmontage.results import CompareResult
from skmontage.workflows.compare import compare_methods
from skmontage.workflows.methods import METHODS

USAGE = "DATA [DATA ...] [options]"
EXAMPLES = """
  skmontage compare study.npz --report report.html
  skmontage compare features.csv --methods sffs pfa --sizes 1 3 12 --table scores.csv
  skmontage compare study.npz --n-electrodes 3 5 --wiring choose average bipolar"""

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
    add(
        "--n-electrodes",
        **several(whole(2), "N"),
        help="instead, how many to wear, the reference too; any --methods keep one channel fewer",
    )
    add_wiring_arguments(add, **several(str, "REFERENCE"))
    add("--time-limit", type=number, metavar="SECONDS", help="for each fit of a search or the mip")
    add_mip_arguments(parser)
    add_study_arguments(parser)
    add_output_arguments(parser, table="every score of every split", has_montage=False)


def run(args: Namespace) -> CompareResult:
    if args.n_electrodes and args.sizes:
        raise UsageError("--n-electrodes gives the sizes. Leave out --sizes.")
    methods = {name: METHODS[name] for name in args.methods or ()}
    sizes = args.sizes
    if args.n_electrodes:
        sizes = [count - 1 for count in args.n_electrodes]
        for wiring in args.wiring or ["choose"]:
            name = f"electrodes ({wiring})" if args.wiring else "electrodes"
            methods[name] = wiring_method(max(args.n_electrodes), wiring, args.max_length)
    else:
        refuse(args, ["wiring", "max_length"], "{flag} is for --n-electrodes.")
    if not methods:
        names = _UNLABELLED if args.scoring == "reconstruction" else _METHODS
        methods = {name: METHODS[name] for name in names}
    selectors = build_selectors(methods, args)
    study, options = read_study(args)
    return compare_methods(selectors, study, sizes, options)
