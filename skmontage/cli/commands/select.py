"""Choose a montage, and score it on people it has not seen."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from skmontage.cli.arguments import UsageError, given, number, refuse, several, whole
from skmontage.cli.inputs import add_study_arguments, read_study
from skmontage.cli.methods import (
    MIP_OPTIONS,
    add_mip_arguments,
    add_wiring_arguments,
    build_selectors,
    wiring_method,
)
from skmontage.cli.outputs import add_output_arguments
from skmontage.cli.scoring import read_attributes
from skmontage.evaluation.analyses.alpha_path import ALPHAS
from skmontage.evaluation.data.task import RECONSTRUCTION
from skmontage.results import SelectResult
from skmontage.workflows.methods import METHODS
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.select import (
    along_path,
    assess,
    begin_selecting,
    decoder_of,
    save_decoder,
    with_blend,
    with_report_tables,
)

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
    add_wiring_arguments(add, metavar="REFERENCE")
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
    table = "the alpha path, or each split's scores"
    add = add_output_arguments(parser, table=table, has_montage=True)
    add(
        "--save-decoder", type=Path, metavar="FILE.pkl", help="save the fitted decoder, as a pickle"
    )


def run(args: Namespace) -> SelectResult:
    selector = _build(_method(args), args)
    if args.method == RECONSTRUCTION:
        args.scoring = args.scoring or RECONSTRUCTION
    study, options = read_study(args)
    subgroups = read_attributes(args.subgroups, args.encoding) if args.subgroups else None
    if study.kind == "usefulness" and not args.n_electrodes:
        if args.usefulness or args.method not in (None, "mip"):
            raise ValueError("The table holds usefulness: leave out --method and --usefulness.")
        selector = _build("mip", args)
    notes = Notes()
    with notes.taking_warnings():
        experiment, method = begin_selecting(selector, study, None, options, notes)
        if args.save_decoder and experiment.data.y is None:
            raise ValueError("There is no decoder without labels. Leave out --save-decoder.")
        path = None
        if _has_path(args):
            method, path = along_path(experiment, method, args.alpha or ALPHAS, args.lam, notes)
        result = assess(experiment, method, notes, path, args.n_permutations or 0, subgroups)
    result = with_blend(result)
    if args.save_decoder:
        result = _saving_decoder(result, args.save_decoder)
    return with_report_tables(result, method) if args.report else result


def _saving_decoder(result: SelectResult, path: Path) -> SelectResult:
    decoder = decoder_of(result)
    save_decoder(path, decoder)
    LOG.info(f"Wrote {path}")
    needs = [f"{name} {need}" for name, need in decoder["electrodes"].requirements.items()]
    notes = Notes(result.notes)
    notes.add(f"The saved decoder needs: {'; '.join(needs)}.")
    return replace(result, notes=tuple(notes))


def _has_path(args: Namespace) -> bool:
    return bool(args.alpha_path) or len(args.alpha or ()) > 1 or len(args.lam or ()) > 1


def _method(args: Namespace) -> str:
    if args.n_permutations and _has_path(args):
        raise UsageError("--n-permutations tests one setting. Give one --alpha and one --lam.")
    of_mip = ["alpha", "lam", "alpha_path", *MIP_OPTIONS]
    if args.n_electrodes:
        stray = [*of_mip, "method", "n_channels", "max_channels", "tol"]
        refuse(args, stray, "--n-electrodes is a method and a size. Leave out {flag}.")
        return "--n-electrodes"
    refuse(args, ["wiring", "max_length"], "{flag} is for --n-electrodes.")
    if args.method not in (None, "mip"):
        refuse(args, of_mip, f"{{flag}} is for --method mip, not {args.method}.")
    if args.alpha and args.alpha_path:
        raise UsageError("--alpha-path has nine alphas of its own. Give it or --alpha.")
    if args.n_channels and (args.alpha or _has_path(args)):
        raise UsageError("Alpha and lambda decide the size, so they cannot go with --n-channels.")
    if args.n_channels:
        refuse(
            args, ["max_channels", "tol"], "{flag} helps to choose a size. Leave out --n-channels."
        )
    if args.method:
        return args.method
    if given(args, *of_mip):
        return "mip"
    return RECONSTRUCTION if args.scoring == RECONSTRUCTION else "separability"


def _build(method: str, args: Namespace) -> Any:
    if args.n_electrodes:
        build = wiring_method(args.n_electrodes, args.wiring or "choose", args.max_length)
        return build_selectors({method: build}, args)[method]
    selector = build_selectors({method: METHODS[method]}, args)[method]
    setting = {name: values[0] for name, values in given(args, "alpha", "lam").items()}
    if method == "mip" and args.budget is not None and not args.alpha:
        setting["alpha"] = None  # the most usefulness that the budget buys
    return selector.set_params(**setting)
