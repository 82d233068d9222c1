"""Find the best unbroken run of epochs in one recording."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from skmontage import ContiguousEpochSelector
from skmontage.cli.arguments import given, number, one_of, pair, positive, several, whole
from skmontage.cli.inputs import add_signal_arguments, read_cutting, reading_options
from skmontage.cli.outputs import add_output_arguments
from skmontage.io import Study, load_unlabelled
from skmontage.io.files.sources import ARRAY_SUFFIXES
from skmontage.results import EpochsResult
from skmontage.workflows.epochs import find_run
from skmontage.workflows.notes import LOG, Notes

USAGE = "FILE [options]"
EXAMPLES = """
  skmontage epochs night.edf --window 4 --threshold 150 --report report.html
  skmontage epochs rest.vhdr --quality alpha --min-fraction 0.5 --json
  skmontage epochs quality.csv --objective sum --table epochs.csv"""

_MICROVOLT = 1e-6
_RUN = ("min_epochs", "min_fraction", "objective", "rejection_weight", "aggregate", "solver")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        type=Path,
        nargs=1,
        metavar="FILE",
        help="a recording, an epochs or .npz file, or a table of samples or of epochs' quality",
    )
    add = parser.add_argument_group("the run").add_argument
    add("--min-epochs", type=whole(1), metavar="N", help="the fewest epochs to keep (default: 1)")
    add("--min-fraction", type=number, metavar="SHARE", help="the smallest share to keep")
    add("--objective", choices=["mean", "sum"], help="of quality, to raise (default: mean)")
    add("--rejection-weight", type=number, metavar="W", help="the price of rejecting (default: 0)")
    add("--solver", choices=["scan", "SCIP", "HIGHS"], help="default: scan, which is exact")
    add = parser.add_argument_group("quality").add_argument
    add(
        "--quality",
        **several(one_of("peak_to_peak", "flatness", "alpha"), "MEASURE"),
        help="out of peak_to_peak, flatness and alpha; the lowest counts (default: the first two)",
    )
    add("--aggregate", choices=["mean", "worst"], help="over the channels (default: mean)")
    add(
        "--threshold",
        type=_threshold,
        metavar="MICROVOLTS",
        help="the largest peak-to-peak amplitude; or one a channel, as Fp1=200,Cz=100; or "
        "autoreject, or autoreject_each for one a channel (default: 3 times the channel's median); "
        "for an .npz, in its own unit",
    )
    add("--min-alpha", type=number, metavar="SHARE", help="reject epochs with less alpha energy")
    add("--max-alpha", type=number, metavar="SHARE", help="reject epochs with more")
    add("--flat-threshold", type=positive, metavar="MICROVOLTS", help="the smallest amplitude")
    add_signal_arguments(parser)
    add_output_arguments(parser, table="each epoch's quality and fate", has_montage=False)


def run(args: Namespace) -> EpochsResult:
    (path,) = args.paths
    cutting = read_cutting(args)
    LOG.info(f"Reading {path}")
    notes = Notes()
    with notes.taking_warnings():
        study = load_unlabelled(path, cutting=cutting, **reading_options(args))
    study.notes[:0] = notes
    selector = ContiguousEpochSelector(**given(args, *_RUN), **_rating(study, args))
    return find_run(selector, study, path.name, tries_lengths=bool(args.report))


def _threshold(text: str) -> Any:
    if "=" in text:
        return dict(map(pair(positive), text.split(",")))
    return text if text in ("autoreject", "autoreject_each") else positive(text)


def _rating(study: Study, args: Namespace) -> dict[str, Any]:
    amplitudes = given(args, "threshold", "flat_threshold")
    options = amplitudes | given(args, "quality", "min_alpha", "max_alpha")
    if study.X.ndim == 2:
        if options:
            raise ValueError("The table is quality already. Leave out --quality and thresholds.")
        return {"quality": "precomputed"}
    is_array = args.paths[0].suffix.lower() in ARRAY_SUFFIXES
    is_in_volts = not is_array or args.unit or study.windowed
    unit = _MICROVOLT if is_in_volts else 1.0
    scaled: dict[str, Any] = {
        key: level * unit for key, level in amplitudes.items() if isinstance(level, float)
    }
    if isinstance(args.threshold, dict):
        scaled["threshold"] = {name: level * unit for name, level in args.threshold.items()}
    return options | scaled | {"sfreq": study.sfreq}
