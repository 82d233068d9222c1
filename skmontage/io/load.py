"""The two ways in: a labelled study, and one recording without labels."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from skmontage.channels.names import listing
from skmontage.io.assembly import assemble
from skmontage.io.channels.picking import Picking
from skmontage.io.files.headings import Headings
from skmontage.io.files.sources import ANY_FORMAT, naming
from skmontage.io.labels import Labels, as_mapping, match_labels, one_case, tidy
from skmontage.io.open_files import open_all
from skmontage.io.opened import Reading
from skmontage.io.plan import Plan, plan_unlabelled, settle_labels, settle_subjects
from skmontage.messages import Caution, Guess, OptionError
from skmontage.preprocessing.annotations import are_breaks
from skmontage.preprocessing.cutting import Cutting
from skmontage.study import Study, take_rows

_MANY_CLASSES = 10


def load_study(
    paths: str | Path | Iterable[str | Path] | Mapping[Any, Any],
    *,
    labels: Mapping[str, Hashable] | Sequence[str] | None = None,
    file_labels: Mapping[str, Hashable] | None = None,
    events: str | Path | None = None,
    until_next: bool | Sequence[str] = False,
    targets: Sequence[str] | None = None,
    sensor: str | None = None,
    cutting: Cutting | None = None,
    keep: Sequence[str] = (),
    drop: Sequence[str] = (),
    variables: Mapping[str, Any] | None = None,
    channel_names: Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    unit: str | None = None,
    bads: str = "drop",
    label_column: str | None = None,
    subject_column: str | None = None,
    sample_rate: float | None = None,
    encoding: str | None = None,
) -> Study:
    """Read labelled data from recordings, epochs, arrays or a table.

    Channels are matched across files by name, in any spelling. Whatever is left out or
    assumed is listed in the result's ``left_out`` and ``notes``. What can be read in two ways
    is an error that names the option to settle it. ``skmontage inspect`` shows the plan.

    Parameters
    ----------
    paths : path, list of paths, or mapping
        Files or folders of them, among which are tables of samples; or one table that is a
        manifest (``file``, ``label``, ``subject``, ``session``), a wide table of features, or a
        long table of features or usefulness. Or a mapping from each subject to an MNE Raw or
        Epochs, or to a list or mapping of them, which are sessions. These are not changed.
    labels : list of str or mapping, optional
        The annotations, event names or labels to use, or a mapping from them to classes.
        By default, all of them. As in MNE, ``"left"`` also stands for ``"auditory/left"``.
        ``*`` and ``?`` are wildcards.
    file_labels : mapping, optional
        Label whole files by a word in their name or their folders', as in
        ``{"R01": "open", "R02": "closed"}``. Files that match none are skipped.
    events : path, optional
        A table of ``file``, ``start``, ``stop`` or ``duration``, and ``label``. Or a pattern for a
        table beside each recording, such as ``"*_events.csv"``. It takes the place of the
        recordings' own annotations.
    until_next : bool or list of str
        Let each labelled marker start a state that lasts until the next marker. A list names
        the markers that end one, besides those of the classes.
    targets : list of str, optional
        Numbers to predict, in place of labels: columns of a table or of the epochs' metadata, or
        channels, whose mean over each window is taken. An empty list reads no labels at all.
    sensor : {"eeg", "ieeg", "meg", "fnirs", "emg", "ecg"}, optional
        The kind of channel to read, which is also that of channels whose file declares none. By
        default the first of these that the files have. "eeg" takes implanted contacts too.
    cutting : Cutting, optional
        How to filter and cut continuous recordings.
    keep, drop : list of str
        Channels to keep although they do not look like good EEG, and to drop although they do.
    variables : mapping, optional
        Which variable of a .mat, .npy or .npz file is what, as in ``{"X": "data", "y":
        "trial.label", "sfreq": "fs"}``. The other keys are "ch_names", "groups", "sessions" and
        "axes". "onsets", "durations" and "ends" are variables too, or columns of ``events``.
    channel_names : list of str, optional
        Names for the channels of files that have none, in order.
    rename : mapping, optional
        From a name in any of the files to the one to use, as in ``{"P": "P7"}``.
    unit : {"V", "mV", "uV", "nV"}, optional
        The true unit of the numbers in the files, whatever they declare.
    bads : {"drop", "interpolate"}
        What becomes of a channel that is bad, flat or missing in some files. An interpolated one
        holds its neighbours, and evaluations give a caution.
    label_column, subject_column : str, optional
        A table's headings for these, if they are not the usual ones. ``label_column`` is also any
        column of BIDS's participants.tsv or events.tsv, of epochs' metadata, or of EEGLAB's events.
    sample_rate : float, optional
        The rate in Hz of a table of samples, or of arrays, that give none.
    encoding : str, optional
        The code page of text that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    Study

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from skmontage.io import load_study
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "features.csv")
    ...     _ = path.write_text("Subject;Label;C3;C4;ECG\\n1;rest;0,5;2;7\\n2;move;1,5;3;8\\n")
    ...     study = load_study(path)
    >>> study
    <Study: features of shape (2, 2), 2 channels, 2 classes, 2 subjects>
    >>> study.left_out
    {'ECG': 'ECG'}
    """
    plan = make_plan(
        paths,
        labels=labels,
        file_labels=file_labels,
        events=events,
        until_next=until_next,
        targets=targets,
        sensor=sensor,
        cutting=cutting,
        keep=keep,
        drop=drop,
        variables=variables,
        channel_names=channel_names,
        rename=rename,
        unit=unit,
        bads=bads,
        label_column=label_column,
        subject_column=subject_column,
        sample_rate=sample_rate,
        encoding=encoding,
    )
    study = assemble(plan)
    study.epoch_numbers = None
    with naming(plan.name):
        if plan.targets is None and not _has_numbers(study):
            study = _with_classes(study, None if plan.is_continuous else plan.labels, bool(labels))
        elif study.y is not None:
            study = _with_numbers(study, plan.labels)
        return _with_checked_groups(study)


def make_plan(paths: Any, **options: Any) -> Plan:
    """How `load_study` would read some files with these options."""
    labels = as_mapping(options.get("labels"))
    file_labels = as_mapping(options.get("file_labels"))
    cutting = options.get("cutting") or Cutting()
    files, reading = open_all(_as_paths(paths), _reading(options), file_labels)
    plan = Plan(files, labels, cutting, reading.picking, reading.notes, reading.targets)
    with plan.settling("label"):
        settle_labels(plan, reading)
    with plan.settling("subject"):
        settle_subjects(plan)
    return plan


def _as_paths(paths: Any) -> list[Path] | Mapping[Any, Any]:
    if isinstance(paths, Mapping):
        return paths
    listed = [paths] if isinstance(paths, str | PathLike) or hasattr(paths, "info") else list(paths)
    if not all(isinstance(path, str | PathLike) for path in listed):
        raise TypeError(f"paths must be paths or a mapping. {ANY_FORMAT}")
    return list(map(Path, listed))


def _reading(options: Mapping[str, Any]) -> Reading:
    option = options.get
    keep, drop = (_as_list(option(name, ())) for name in ("keep", "drop"))
    until_next = option("until_next") or False
    return Reading(
        Headings(option("label_column"), option("subject_column")),
        Picking(keep, drop, option("sensor"), option("bads", "drop")),
        encoding=option("encoding"),
        sample_rate=option("sample_rate"),
        events=None if option("events") is None else Path(options["events"]),
        variables=option("variables"),
        until_next=until_next if isinstance(until_next, bool) else _as_list(until_next),
        cuts_windows=bool(option("cutting") and options["cutting"].window),
        channel_names=_as_list(option("channel_names")),
        rename=option("rename"),
        unit=option("unit"),
        targets=_as_list(option("targets")),
    )


def _as_list(names: Any) -> Any:
    if names is None:
        return None
    return [names] if isinstance(names, str) else list(names)


def load_unlabelled(
    path: str | Path,
    *,
    cutting: Cutting | None = None,
    keep: Sequence[str] = (),
    drop: Sequence[str] = (),
    variables: Mapping[str, Any] | None = None,
    channel_names: Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    unit: str | None = None,
    sample_rate: float | None = None,
    encoding: str | None = None,
) -> Study:
    """Read the consecutive epochs of one file, for `ContiguousEpochSelector`.

    A recording is cut into windows and none is rejected as noise, since judging them is the
    selector's job. Stretches marked bad leave a gap in the result's ``epoch_numbers``. A table
    that has no rate is taken as quality, with a row for each epoch and a column for each signal.

    Parameters
    ----------
    path : str or Path
        A recording, an epochs file, arrays or a table.
    cutting, keep, drop, variables, channel_names, rename, unit, sample_rate, encoding
        As in `load_study`.

    Returns
    -------
    Study
    """
    options = {
        "keep": keep,
        "drop": drop,
        "variables": variables,
        "cutting": cutting,
        "channel_names": channel_names,
        "rename": rename,
        "unit": unit,
        "sample_rate": sample_rate,
        "encoding": encoding,
    }
    reading = replace(_reading(options), is_labelled=False)
    plan = plan_unlabelled(Path(path), reading, cutting or Cutting())
    study = assemble(plan)
    study.y = None
    if study.duration is None:  # events give times only if the epochs were never resampled
        study.starts = None
    if study.starts is not None and plan.is_continuous and plan.cutting.window:
        step = plan.cutting.window * (1 - plan.cutting.overlap)
        spans = plan.files[0].spans
        numbers = np.rint(study.starts / step).astype(int)
        # A break between two windows leaves a gap too.
        breaks = np.sort(spans.loc[are_breaks(spans), "onset"])
        is_broken = np.diff(np.searchsorted(breaks, study.starts + plan.cutting.window / 2)) > 0
        study.epoch_numbers = numbers + np.r_[0, np.cumsum(is_broken & (np.diff(numbers) == 1))]
    elif study.epoch_numbers is None:
        study.epoch_numbers = np.arange(len(study.X))
    return study


def _has_numbers(study: Study) -> bool:
    if study.y is None:
        return False
    return bool(study.task) or study.y.ndim > 1 or tidy(study.y).dtype.kind == "f"


def _with_numbers(study: Study, labels: Labels | None) -> Study:
    if labels:
        raise OptionError("`labels` chooses among classes, but these are numbers. Leave it out.")
    if study["y"].dtype.kind != "f":
        study.y = tidy(study["y"])
    study.task = "regression"
    known = np.isfinite(study["y"].reshape(len(study.X), -1)).all(axis=1)
    if known.all():
        return study
    study.notes.append(f"Left out, since a target is missing: {np.sum(~known):,} epoch(s).")
    return take_rows(study, known)


def _with_classes(study: Study, labels: Labels | None, was_chosen: bool) -> Study:
    """Keep and rename the classes that ``labels`` names, and check that they can be told apart."""
    if study.y is None:
        if study.kind == "usefulness":
            return study
        raise OptionError(
            "The data have no labels. Add an array y, name one in `variables`, or give a manifest "
            "or `file_labels`."
        )
    y = tidy(study.y)
    if labels is not None:
        texts = y.astype(str).tolist()
        labels = match_labels(labels, texts, "label")
        kept = np.isin(texts, list(labels))
        y = tidy(labels[text] for text in texts if text in labels)
        study = take_rows(study, kept)
    classes = np.unique(y).astype(str)
    if len(classes) < 2:
        fix = " Name another in `labels`, or give `background`." if was_chosen else ""
        raise OptionError(
            f"Every sample has the label {y[0].item()!r}. Two classes are needed.{fix}"
        )
    study.y = y
    if _may_be_numbers(classes):
        text = f"The label's {len(classes)} values are classes, unless you give `scoring='r2'`."
        study.notes.append(Guess(text))
    return study


def _may_be_numbers(classes: Any) -> bool:
    are_numbers = all(re.fullmatch(r"-?[\d.,]+", str(name)) for name in classes)
    return are_numbers and len(classes) > _MANY_CLASSES


def _with_checked_groups(study: Study) -> Study:
    if study.kind == "usefulness" and study.y is None:
        return study
    classes = [] if study.y is None or study.task else list(np.unique(study.y))
    if study.groups is not None and study.groups.dtype.kind in "OU":
        study.groups = one_case(study.groups, "subjects")
    if study.groups is None or len(np.unique(study.groups)) < 2:
        study.groups = study.grouped_by = None
        text = "There are no subjects to split by. Scores may not hold for new people."
        study.notes.append(Caution(text))
        return study
    lonely = [label for label in classes if len(set(study.groups[study.y == label])) == 1]
    if lonely and not _may_be_numbers(classes):
        text = (
            f"Only one {study.grouped_by} has the class {listing(lonely)}, so no split by "
            f"{study.grouped_by} can both learn it and test it."
        )
        study.notes.append(Caution(text))
    return study
