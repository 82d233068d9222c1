"""From paths and flags to a study, and to the options of its assessment."""

import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from skmontage import Montage, Study, TimeBins
from skmontage.channels.names import listing
from skmontage.cli.arguments import UsageError, given, number, pair, positive, several, whole
from skmontage.cli.methods import add_constraint_arguments
from skmontage.cli.scoring import add_scoring_arguments, check_scoring_arguments, scoring_options
from skmontage.evaluation.data.task import RECONSTRUCTION
from skmontage.evaluation.options import Options
from skmontage.features.sets import AUTO, FEATURE_SETS, LONGEST_RESPONSE, usual_set
from skmontage.io import Cutting, load_study
from skmontage.io.channels.picking import BADS, SENSORS
from skmontage.messages import Caution, Guess, Message, quoted
from skmontage.preprocessing.references import SHAFT
from skmontage.workflows.notes import LOG, Notes


def add_signal_arguments(parser: ArgumentParser) -> Any:
    """Add the options that any recording takes, and return the way to add more beside them."""
    add = parser.add_argument_group("channels and signals").add_argument
    add("--keep", **several(str, "NAME"), help="read these, though they do not look like EEG")
    add("--drop", **several(str, "NAME"), help="do not read these")
    add(
        "--variables",
        type=_variable,
        nargs="+",
        action="extend",
        metavar="KEY=NAME",
        help="which variable of a .mat, .npy or .npz file is what, as X=data y=labels sfreq=fs; "
        "or which column of --events is, as onsets=begin",
    )
    add("--channel-names", **several(str, "NAME"), help="for files that have none, in order")
    add("--rename", **several(pair(str), "OLD=NEW", dict), help="other names for channels")
    add("--unit", metavar="UNIT", help="the true unit of the signals: V, mV, uV or nV")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, as cp1251")
    add("--sample-rate", type=positive, metavar="HZ", help="of samples or arrays that give none")
    add("--window", type=number, metavar="SECONDS", help="the length of a window (default: 2)")
    add("--overlap", type=number, metavar="FRACTION", help="of a window with the next (default: 0)")
    add(
        "--band",
        type=number,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the pass band in Hz, with 0 for no edge (default: 1 40)",
    )
    add("--notch", type=number, metavar="HZ", help="the mains frequency to remove")
    add(
        "--reference",
        **several(str, "NAME"),
        help="re-reference to these channels; each to its own, as C3=M2 C4=M1; or shaft, for each "
        "implanted contact against the next",
    )
    add("--sfreq", type=number, metavar="HZ", help="resample (default: the files' lowest rate)")
    return add


def add_reading_arguments(parser: ArgumentParser, has_demo: bool = False) -> Any:
    """Add the options that say how a study is read, and return the way to add more."""
    parser.add_argument(
        "paths",
        type=Path,
        nargs="*" if has_demo else "+",
        metavar="DATA",
        help="recordings, tables of samples, epochs or arrays, or folders of them; or one "
        "table of features, of usefulness, or of file, label and subject",
    )
    add = parser.add_argument_group("labels").add_argument
    add(
        "--labels",
        **several(pair(str, optional=True), "TEXT[=CLASS]", dict),
        help="the annotations or labels to use (default: all)",
    )
    add(
        "--file-labels",
        **several(pair(str, optional=True), "WORD[=CLASS]", dict),
        help="label whole files by a word in their name or their folders'",
    )
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="a table of file, start, stop and label; or one beside each recording, as '*.csv_bi'",
    )
    add(
        "--until-next",
        nargs="*",
        metavar="TEXT",
        help="a state lasts until the next marker; or only until the next class or one of these",
    )
    add("--background", metavar="CLASS", help="the class of all that is not annotated")
    add("--label-column", metavar="HEADING", help="of a table, or of BIDS's events or participants")
    add(
        "--targets",
        **several(str, "NAME"),
        help="instead, columns or channels of numbers to predict",
    )
    add("--subject-column", metavar="HEADING", help="a table's column of subjects")

    add = add_signal_arguments(parser)
    add("--sensor", choices=SENSORS, help="the kind of channel (default: the first that there is)")
    add("--bads", choices=BADS, help="channels that are bad in some files (default: drop)")
    add("--tmin", type=number, metavar="SECONDS", help="start an epoch this long after each event")
    add("--tmax", type=number, metavar="SECONDS", help="and end it here (short events: 0 to 0.8)")
    return add


def add_study_arguments(parser: ArgumentParser, has_demo: bool = False) -> None:
    add = add_reading_arguments(parser, has_demo)
    add("--no-reject", action="store_true", help="keep noisy windows")
    add(
        "--features",
        choices=[AUTO, *FEATURE_SETS],
        help=f"default: auto, which is bins for event-locked epochs up to {LONGEST_RESPONSE} s and "
        "otherwise log-power, unless another set is clearly better on the training data",
    )
    add("--n-bins", type=whole(1), metavar="N", help="the number of time bins (default: 8)")
    add(
        "--montage",
        metavar="FILE",
        help="positions and costs: a position file, a table of name,cost,location,x,y, or an MNE "
        "template's name (default: the files' own, or from 10-05 names)",
    )
    add("--nose", choices=["+x", "-x", "+y", "-y"], help="that file's axis to the nose: --nose=-x")
    add_constraint_arguments(parser)
    add_scoring_arguments(parser)


def read_cutting(args: Namespace) -> Cutting:
    options = given(args, "window", "overlap", "notch", "sfreq")
    if args.reference:
        options["reference"] = _reference(args.reference)
    if args.band:
        options["band"] = tuple(edge or None for edge in args.band)
    if getattr(args, "no_reject", False):
        options["reject"] = None
    return Cutting(**options, **given(args, "tmin", "tmax", "background"))


def _reference(words: list[str]) -> Any:
    if words in (["average"], [SHAFT]):
        return words[0]
    if not any("=" in word for word in words):
        return words
    if not all(word.count("=") == 1 for word in words):
        raise UsageError("--reference takes either channels, or pairs such as C3=M2 and Cz=M1+M2.")
    pairs = (word.split("=") for word in words)
    return {name: references.split("+") for name, references in pairs}


def reading_options(args: Namespace) -> dict[str, Any]:
    labels = "labels", "file_labels", "events", "label_column", "subject_column", "targets"
    channels = "sensor", "keep", "drop", "channel_names", "rename", "unit", "bads"
    options = given(args, *labels, *channels, "sample_rate", "encoding")
    if args.variables:
        options["variables"] = dict(args.variables)
    if getattr(args, "until_next", None) is not None:
        options["until_next"] = args.until_next or True
    return options


def _variable(text: str) -> tuple[str, str | float]:
    """A comma may be part of a name here, as in events[:,0]. A number stands for itself."""
    key, name = pair(str)(text)
    is_number = key in ("sfreq", "durations") and re.fullmatch(r"\d+\.?\d*", name)
    return key, float(name) if is_number else name


def read_study(args: Namespace, keep_signals: bool = False) -> tuple[Study, Options]:
    """The study, and the options to assess it with."""
    check_scoring_arguments(args)
    if args.n_bins and args.features not in (None, "bins"):
        raise UsageError(f"--n-bins is for --features bins, not {args.features}.")
    features = TimeBins(n_bins=args.n_bins) if args.n_bins else args.features
    # Known beforehand, features are computed file by file, and signals need not fit in memory.
    usual, why = usual_set(None)
    early = features
    if keep_signals or features in (AUTO, "covariances") or getattr(args, "n_electrodes", None):
        early = None
    elif features is None and args.background and not args.sensor:
        early = usual
    reading = reading_options(args)
    reading["cutting"] = replace(read_cutting(args), features=early)
    if args.scoring == RECONSTRUCTION:
        reading["targets"] = []

    notes = Notes()
    with notes.taking_warnings():
        montage = _read_positions(args)
        LOG.info(f"Reading {listing(args.paths, 3)}")
        study = load_study(args.paths, **reading)
        test = _read_test(args.test, study, reading) if args.test else None
        scoring = scoring_options(args, study)
    study.notes[:0] = notes
    if args.scoring:  # it has settled whether whole numbers are classes
        study.notes = [note for note in study.notes if not _guesses_the_task(note)]
    if study.features and not features:
        study.notes.append(why)
    return study, Options(montage=montage, features=features, test=test, **scoring)


def _guesses_the_task(note: str) -> bool:
    return isinstance(note, Guess) and "scoring" in note.options


def _read_test(paths: list[Path], study: Study, reading: dict[str, Any]) -> Study:
    """Read as the study itself was, with notes that say which study they are about."""
    LOG.info(f"Reading {listing(paths, 3)}, to test on")
    test = load_study(paths, **reading)
    notes = [note for note in test.notes if note not in study.notes]
    test.notes = [
        Message(f"In `test`: {quoted(note)}") for note in notes if not isinstance(note, Caution)
    ]
    return test


def _read_positions(args: Namespace) -> Montage | str | None:
    """The montage in a file, or the name of a template."""
    if args.montage and (Path(args.montage).suffix or Path(args.montage).exists()):
        return Montage.read(args.montage, nose=args.nose, encoding=args.encoding)
    if args.nose:
        raise UsageError("--nose describes a file of positions. Name that with --montage.")
    return args.montage
