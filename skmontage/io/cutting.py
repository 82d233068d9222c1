"""Decide how a study's recordings are to be cut, and cut them all alike."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.execution.progress import progress_bar
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.sources import naming
from skmontage.io.opened import Opened
from skmontage.messages import Caution, Flaw, Guess, Message, OptionError, stating
from skmontage.preprocessing.annotations import Labels, offsets_within
from skmontage.preprocessing.cutting import Cuts, Cutting, NothingLeft, cut, explain_drops, locate
from skmontage.preprocessing.losses import count_by_class, describe_losses, hardest_hit
from skmontage.preprocessing.references import differs_by_channel
from skmontage.study import Study

_SHORTEST_STRETCH = 1.0  # seconds; shorter annotations are events
_INSTANT = 0.1  # seconds
_WINDOW = 2.0  # seconds
_EVENT_EPOCH = 0.8  # seconds
_CHOPPY = 0.75  # the least share of its samples that a choppy file is taken to have


def choose_epochs(
    files: Sequence[Opened], labels: Labels, cutting: Cutting, notes: list[str]
) -> tuple[list[Opened], Cutting]:
    """Choose the length of an epoch, and the files that have any epoch to give."""
    if labels and cutting.background is None:
        events = pd.concat([file.spans for file in files])
        events = events[events["text"].isin(list(labels))]
        if cutting.window is None and cutting.tmax is None:
            with naming(listing((file.source.name for file in files), 2)):
                cutting = _by_durations(events, cutting, notes)
        longest = events.groupby("text")["duration"].max()
        too_short = [
            text for text, seconds in longest.items() if not _n_epochs_within(seconds, cutting)
        ]
        if too_short and longest[too_short[0]] < _INSTANT:
            raise OptionError(
                f"No annotation {too_short[0]!r} lasts a whole window, as they only mark moments. "
                "Give `tmin` and `tmax` for an epoch after each, or `until_next=True` if each "
                "starts a state that lasts until the next marker."
            )
        if too_short:
            raise OptionError(
                f"No annotation {min(too_short)!r} lasts a whole window of {cutting.window:g} s. "
                "Use a shorter `window`, or `tmin` and `tmax` for an epoch after each onset."
            )
        counts = [_n_epochs(file, labels, cutting) for file in files]
        skipped = [_part_name(file) for file, n in zip(files, counts, strict=True) if not n]
        if skipped:
            notes.append(f"Skipped, since no labelled epoch is in them: {listing(skipped)}.")
        files = list(compress(files, counts))
    else:
        cutting = replace(cutting, window=cutting.window or _WINDOW)
        brief = [file for file in files if not _n_epochs_within(file.seconds, cutting)]
        if 0 < len(brief) < len(files):
            names = listing(file.source.name for file in brief)
            notes.append(f"Skipped, since they are shorter than a window: {names}.")
            files = [file for file in files if file not in brief]

    notes.append(_describe(cutting))
    return list(files), cutting


def common_rate(files: Sequence[Opened], cutting: Cutting) -> float:
    """The stated rate, or else the lowest that is not that of a choppy file."""
    rates = {file.raw.info["sfreq"] for file in files}
    sound = set()
    for file in files:
        rate = file.raw.info["sfreq"]
        # Lost samples lower a rate that is measured from time stamps, and seldom to a whole one.
        is_lowered = file.is_rate_measured and any(_CHOPPY < rate / other < 1 for other in rates)
        if rate == round(rate) and not is_lowered:
            sound.add(rate)
    return cutting.sfreq or min(sound or rates)


def describe_resampling(rates: Iterable[float], sfreq: float) -> list[str]:
    recorded = sorted(set(rates))
    if recorded in ([], [sfreq]):
        return []
    return [f"Resampled from {listing(f'{rate:g}' for rate in recorded)} Hz to {sfreq:g} Hz."]


def _part_name(file: Opened) -> str:
    source = file.source
    is_part = (source.is_array or source.is_table) and source.session
    return f"{source.name} (session {source.session})" if is_part else source.name


def _by_durations(events: pd.DataFrame, cutting: Cutting, notes: list[str]) -> Cutting:
    """Windows if every class is a stretch, and otherwise an epoch after each onset."""
    kinds = events.groupby("text")["duration"].agg(["median", "size"])
    is_brief = kinds["median"] < _SHORTEST_STRETCH
    if not is_brief.any():
        return replace(cutting, window=min(float(kinds["median"].min()), _WINDOW))
    brief, stretches = kinds.index[is_brief].tolist(), kinds.index[~is_brief].tolist()
    if len(stretches) > 1 and (kinds.loc[brief, "size"] == 1).all():
        raise OptionError(
            f"The label {brief[0]!r} comes once, and briefly, while the others last. For an epoch "
            f"after each onset, give `tmax`. To leave it out, give {stating('labels', stretches)}."
        )
    if stretches:
        text = f"{listing(stretches)} last longer than {listing(brief)}, but give one epoch each."
        notes.append(Guess(text))
    return replace(cutting, tmax=_EVENT_EPOCH)


def check_size(files: Sequence[Opened], n_channels: int, labels: Labels, cutting: Cutting) -> None:
    if cutting.features in (None, "raw"):
        seconds = cutting.window or (cutting.tmax or 0) - (cutting.tmin or 0)
        n_epochs = sum(_n_epochs(file, labels, cutting) for file in files)
        check_value_count(n_epochs * seconds * common_rate(files, cutting) * n_channels)


def locate_in(file: Opened, names: list[str], labels: Labels, cutting: Cutting) -> Cuts:
    low, high = cutting.band or (None, None)
    if not (high and high < file.raw.info["sfreq"] / 2):
        high = None  # the recording holds nothing above it anyway
    cutting = replace(cutting, band=(low, high))
    if file.source.label is not None:
        cutting = replace(cutting, background=file.source.label)
    with naming(file.source.name):
        slide = cutting.background is not None
        cuts = locate(file.raw, file.spans, labels, cutting, names, slide=slide, gains=file.gains)
        for name in cuts.recording.reference_names:
            reason = file.channels.get(name) or ""
            if reason.startswith("marked bad") and name not in names:
                raise OptionError(
                    f"`reference` {name} is {reason}, and would spoil its channels. Choose "
                    f"another, or give {stating('bads', 'interpolate')}."
                )
    return cuts


def cut_recordings(
    channels: Mapping[Opened, list[str]], labels: Labels, cutting: Cutting, notes: list[str]
) -> tuple[dict[Opened, Study], dict[Opened, pd.DataFrame]]:
    """Cut the `channels` of each file. Return the epochs, and the logs of files that gave none."""
    files = list(channels)
    parts, emptied = _cut_alike(channels, labels, cutting)
    if emptied:
        names = [file.source.name for file in emptied]
        why = explain_drops(pd.concat(emptied.values()))
        if not parts:
            raise OptionError(f"{listing(names, 2)}: Every window was dropped: {why}")
        notes.append(Flaw(f"Every epoch of {listing(names)} was dropped: {why}"))
    sfreq = common_rate(list(parts), cutting)
    if sfreq != common_rate(files, cutting):  # a file that gives nothing must not set the rate
        parts, more = _cut_alike({file: channels[file] for file in parts}, labels, cutting)
        emptied |= more
    notes += describe_resampling((file.raw.info["sfreq"] for file in parts), sfreq)
    with naming(listing((file.source.name for file in files), 2)):
        log = pd.concat([*(part.drop_log for part in parts.values()), *emptied.values()])
        notes += _losses(parts.values(), log, labels)
    if cutting.background is None and any(map(_has_windows_in_two_classes, parts.values())):
        notes.append("Annotations of different classes overlap, so some moments are in both.")
    return parts, emptied


def _cut_alike(
    channels: Mapping[Opened, list[str]], labels: Labels, cutting: Cutting
) -> tuple[dict[Opened, Study], dict[Opened, pd.DataFrame]]:
    files = list(channels)
    cutting = replace(cutting, sfreq=common_rate(files, cutting))
    parts, emptied = {}, {}
    for file in progress_bar(False, "file", "Cutting", iterable=files):
        with naming(file.source.name):
            try:
                part = cut(locate_in(file, channels[file], labels, cutting), cutting)
            except NothingLeft as error:
                emptied[file] = error.drop_log
                continue
        if file.source.label is not None:
            part.trials = np.zeros(len(part.X), dtype=int)
        if part.features is not None:
            cutting = replace(cutting, features=part.features)  # fitted once
            part.sfreq = None
        parts[file] = part
    return parts, emptied


def _n_epochs_within(duration: float, cutting: Cutting) -> int:
    return len(offsets_within(duration, cutting.window, cutting.overlap))


def _n_epochs(file: Opened, labels: Labels, cutting: Cutting) -> int:
    if file.source.label is not None or cutting.background is not None:
        return _n_epochs_within(file.seconds, cutting)
    durations = file.spans.loc[file.spans["text"].isin(list(labels)), "duration"]
    return sum(_n_epochs_within(duration, cutting) for duration in durations)


def _losses(parts: Iterable[Study], log: pd.DataFrame, labels: Labels) -> Iterator[str]:
    """What was dropped. It is an error if that leaves one class."""
    kept = Counter(str(label) for part in parts for label in part["y"])
    if len(log):
        yield from _by_class(log, kept)
    absent = set(map(str, labels.values())).difference(kept, map(str, log["label"]))
    if absent:
        yield f"No epoch is left of the class {listing(sorted(absent))}."


def _by_class(log: pd.DataFrame, kept: Counter[str]) -> Iterator[str]:
    counts = count_by_class(log["label"], list(kept.elements()))
    yield from describe_losses(log["reason"], counts)
    for label, drops in log.groupby(log["label"].map(str)):
        if label not in kept:
            why = explain_drops(drops)
            lost = Message(f"No epoch is left of the class {label}, as all were dropped: {why}")
            if len(kept) < 2:
                raise OptionError(lost)
            yield lost
        elif len(drops) > kept[label] and len(kept) > 1:
            kind = Caution if label == hardest_hit(counts) else Message
            yield kind(f"Most epochs of the class {label} were dropped: {explain_drops(drops)}")


def _has_windows_in_two_classes(part: Study) -> bool:
    y = np.asarray(part.y)
    is_near = np.diff(np.asarray(part.starts)) < (part.duration or 0) * 0.9
    return part.windowed and bool((is_near & (y[1:] != y[:-1])).any())


def _describe(cutting: Cutting) -> str:
    if cutting.window:
        steps = [f"Cut into {cutting.window:g} s windows"]
    else:
        steps = [f"Cut into epochs {cutting.tmin or 0:g} to {cutting.tmax:g} s from events"]
    low, high = cutting.band or (None, None)
    if cutting.overlap:
        steps.append(f"overlapping by {cutting.overlap:.0%}")
    if low:
        steps.append(f"high-passed at {low:g} Hz")
    if high:
        steps.append(f"low-passed at {high:g} Hz")
    if differs_by_channel(cutting.reference):
        steps.append("each channel against a reference of its own, which a device needs too")
    if cutting.notch:
        steps.append(f"notched at {cutting.notch:g} Hz")
    return ", ".join(steps) + "."
