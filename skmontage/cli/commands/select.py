"""Choose a montage, and score it on people it has not seen."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

from skmontage import ElectrodeSelector
from skmontage.cli.arguments import UsageError, flag, given, number, positive, several, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import MIP_OPTIONS, add_mip_arguments, build_selectors
from skmontage.cli.outputs import add_output_arguments
from skmontage.cli.scoring import read_attributes
from skmontage.evaluation.goal import RECONSTRUCTION
from skmontage.evaluation.tradeoffs import ALPHAS
from skmontage.workflows.assessment import assess_along_path, assess_montage
from skmontage.workflows.methods import METHODS
from skmontage.workflows.outcome import Outcome

USAGE = "DATA [DATA ...] [options]"
EXAMPLES = """
  skmontage select features.csv --n-channels 4 --json
  skmontage select recordings --file-labels R01=open R02=closed --report report.html
  skmontage select recordings --labels T1=fists T2=feet --symmetric --out montage.csv
  skmontage select recordings --labels T1 T2 --n-electrodes 3 --calibration subject
  skmontage select long.csv --montage electrodes.csv --alpha-path --report report.html"""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=METHODS, help="default: separability, or mip if its options are given")
    add(
        "--n-channels",
        type=whole(1),
        metavar="N",
        help="how many to keep (default: the fewest that do nearly as well as any; half for "
        "mutual-info, pfa and energy-ratio)",
    )
    add(
        "--n-electrodes",
        type=whole(2),
        metavar="N",
        help="instead, how many to wear, the reference too",
    )
    add(
        "--wiring",
        metavar="REFERENCE",
        help="for --n-electrodes: choose (default), an electrode, recorded, average or bipolar",
    )
    add("--max-length", type=positive, metavar="METRES", help="between a channel's two electrodes")
    add("--max-channels", type=whole(1), metavar="N", help="the most to consider (default: 16)")
    add("--tol", type=number, help="how much score 'nearly' may lose (default: 0.005)")
    add("--time-limit", type=number, metavar="SECONDS", help="for each fit of a search or the mip")
    add("--n-permutations", type=whole(1), metavar="N", help="repeat it all on permuted labels")
    add("--subgroups", type=Path, metavar="FILE", help="a table of subject, and sex or the like")
    add = add_mip_arguments(parser)
    add(
        "--alpha", **several(number, "A"), help="usefulness to keep (default: 0.6); several: a path"
    )
    add("--lam", **several(number, "L"), help="the price of a one-sided pair (default: 0.5)")
    add("--alpha-path", action="store_const", const=True, help="try nine alphas, 0.3 to 0.95")
    add_study_arguments(parser)
    add_output_arguments(parser, table="the alpha path, or each split's scores", has_montage=True)


def run(args: Namespace) -> Outcome:
    selector = _build(_method(args), args)
    if args.method == RECONSTRUCTION:
        args.scoring = args.scoring or RECONSTRUCTION
    study, options = read_study(args)
    if args.subgroups:
        options["subgroups"] = read_attributes(args.subgroups, args.encoding)
    if study.kind == "usefulness" and not args.n_electrodes:
        if args.usefulness or args.method not in (None, "mip"):
            raise ValueError("The table holds usefulness: leave out --method and --usefulness.")
        selector = _build("mip", args)
    if _has_path(args):
        assessment = assess_along_path(selector, study, args.alpha or ALPHAS, args.lam, **options)
    else:
        assessment = assess_montage(selector, study, **options, **given(args, "n_permutations"))
    return assessment._whole() if args.report else assessment._outcome


def _has_path(args: Namespace) -> bool:
    return bool(args.alpha_path) or len(args.alpha or ()) > 1 or len(args.lam or ()) > 1


def _method(args: Namespace) -> str:
    if args.n_permutations and _has_path(args):
        raise UsageError("--n-permutations tests one setting. Give one --alpha and one --lam.")
    own = given(args, "alpha", "lam", "alpha_path", *MIP_OPTIONS)
    if args.n_electrodes:
        if stray := own | given(args, "method", "n_channels", "max_channels", "tol"):
            raise UsageError(
                f"--n-electrodes is a method and a size. Leave out {flag(min(stray))}."
            )
        return "--n-electrodes"
    if stray := given(args, "wiring", "max_length"):
        raise UsageError(f"{flag(min(stray))} is for --n-electrodes.")
    if own and args.method not in (None, "mip"):
        raise UsageError(f"{flag(min(own))} is for --method mip, not {args.method}.")
    if args.alpha and args.alpha_path:
        raise UsageError("--alpha-path has nine alphas of its own. Give it or --alpha.")
    if args.n_channels and (args.alpha or args.alpha_path or len(args.lam or ()) > 1):
        raise UsageError("Alpha and lambda decide the size, so they cannot go with --n-channels.")
    if args.n_channels and (stray := given(args, "max_channels", "tol")):
        raise UsageError(f"{flag(min(stray))} helps to choose a size. Leave out --n-channels.")
    usual = RECONSTRUCTION if args.scoring == RECONSTRUCTION else "separability"
    return args.method or ("mip" if own else usual)


def _build(method: str, args: Namespace) -> Any:
    if args.n_electrodes:
        reference = None if args.wiring == "recorded" else args.wiring or "choose"
        wired = partial(
            ElectrodeSelector, reference=reference, **given(args, "n_electrodes", "max_length")
        )
        return build_selectors({method: wired}, args)[method]
    selector = build_selectors({method: METHODS[method]}, args)[method]
    first = {name: values[0] for name, values in given(args, "alpha", "lam").items()}
    if method == "mip" and args.budget is not None and not args.alpha:
        first["alpha"] = None  # the most usefulness that the budget buys
    return selector.set_params(**first)
