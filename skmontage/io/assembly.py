"""Make one study of several files."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.inputs.leaks import INTERPOLATION, MIXING
from skmontage.channels.montage import resolve_montage
from skmontage.channels.named_array import Sensors
from skmontage.channels.names import listing
from skmontage.channels.sensors import EEG
from skmontage.io.channels.picking import IMPLANTED, is_implanted
from skmontage.io.channels.sensor_defaults import sensor_name
from skmontage.io.cutting import check_size, cut_recordings, describe_resampling
from skmontage.io.events.targets import read_targets
from skmontage.io.files.limits import check_value_count
from skmontage.io.files.sources import Source
from skmontage.io.files.subjects import alike_groups
from skmontage.io.formats.bids import montage_of
from skmontage.io.opened import Opened
from skmontage.io.plan import Plan, settle_bads
from skmontage.messages import Flaw, Guess
from skmontage.preprocessing.losses import (
    as_record,
    count_losses,
    describe_losses,
    join_losses,
    of_lost_file,
)
from skmontage.preprocessing.references import SHAFT
from skmontage.study import PER_SAMPLE, Study, join_trials

_OTHER_SITES = (
    "In different patients, implanted contacts of one name are not the same site, so a choice "
    "among them does not carry over from one to the next. Read one patient at a time."
)


def assemble(plan: Plan) -> Study:
    """Align the files' channels, cut or resample them alike, and join them."""
    if plan.problems:
        raise next(iter(plan.problems.values()))
    labels = plan.labels or {}
    if plan.is_continuous:
        n_channels = min(len(plan.picking.usable(file.channels)) for file in plan.files)
        check_size(plan.files, n_channels - len(plan.picking.drop), labels, plan.cutting)
    settle_bads(plan)
    files, notes = plan.files, plan.notes
    channels, left_out = plan.channels()
    if plan.is_continuous:
        wanted = dict(zip(files, channels, strict=True))
        cut, emptied = cut_recordings(wanted, labels, plan.cutting, notes)
        files, parts = list(cut), list(cut.values())
        references = [name for name in wanted[files[0]] if name not in parts[0].channels]
        left_out |= dict.fromkeys(references, "the reference")
    else:
        emptied = {}
        parts = _resample(list(map(_pick, files, channels)), plan.cutting.sfreq, notes)

    if plan.targets is not None:
        for file, part in zip(files, parts, strict=True):
            part.y = read_targets(file, part, plan.targets)
            if plan.is_continuous:
                part.trials = None

    _check_alike(files, parts)
    first = parts[0]
    notes += _unaligned(files, parts)
    check_value_count(sum(part.X.size for part in parts))
    joined: Any = {field: _join(parts, field) for field in PER_SAMPLE}
    joined["trials"] = join_trials(parts)
    left_out = {name: str(reason) for name, reason in left_out.items()}
    study = replace(first, **joined, left_out=left_out, notes=notes)
    if "feature_names" in first:
        study.feature_names = first.feature_names
    whole = next((file for file in files if _has_positions_for(file, study.ch_names)), files[0])
    study.montage = montage_of(whole, study.ch_names, notes)
    sensor = plan.sensor
    if sensor != EEG:
        study.montage = resolve_montage(study.montage, study.ch_names, Sensors(kind=sensor))
        notes.append(f"The channels are read as {sensor_name(sensor)}.")
    _set_groups(study, [file.source for file in files], [len(part.X) for part in parts])
    has_contacts = any(is_implanted(files[0].channels[name]) for name in study.ch_names)
    has_shafts = isinstance(plan.cutting.reference, str) and plan.cutting.reference == SHAFT
    if (has_contacts or has_shafts or sensor == IMPLANTED) and study.grouped_by == "subject":
        notes.append(Flaw(_OTHER_SITES))
    leaks = {leak for part in parts for leak in part.leaks or ()}
    if plan.is_interpolated:
        leaks = leaks - {MIXING} | {INTERPOLATION}
    study.leaks = sorted(leaks) or None
    losses = join_losses(parts)
    for file, log in emptied.items():
        subject = file.source.subject if study.grouped_by == "subject" else None
        losses.append(of_lost_file(log, file.source.name, subject, plan.targets is None))
    study.rejected = as_record(losses, study)
    if study.rejected is not None and not plan.is_continuous:
        notes += describe_losses(pd.Series(study.rejected["reason"]), count_losses(study))
    return study


def _check_alike(files: Sequence[Opened], parts: Sequence[Study]) -> None:
    first = parts[0]
    for file, part in zip(files, parts, strict=True):
        if (part.X.shape[1:], part.kind) != (first.X.shape[1:], first.kind):
            raise ValueError(
                f"{files[0].source.name} holds {first.kind} of shape {first.X.shape[1:]}, but "
                f"{file.source.name} {part.kind} of shape {part.X.shape[1:]}. Cut them alike."
            )
        if part.get("feature_names") != first.get("feature_names"):
            raise ValueError(
                f"{files[0].source.name} and {file.source.name} have different features. "
                "Give them the same columns, in one order."
            )


def _unaligned(files: Sequence[Opened], parts: Sequence[Study]) -> list[str]:
    """A caution if the files' epochs start at different times from their events."""
    starts = {
        file.source.name: part.cutting.tmin or 0.0
        for file, part in zip(files, parts, strict=True)
        if part.cutting is not None
    }
    sfreq = parts[0].sfreq  # which features no longer have
    rounding = 1.5 / sfreq if sfreq else 0.02
    if not starts or np.ptp(list(starts.values())) < rounding:
        return []
    early, late = min(starts, key=starts.__getitem__), max(starts, key=starts.__getitem__)
    text = (
        f"The epochs of {early} start {starts[early]:g} s from their events, and those of {late} "
        f"{starts[late]:g} s, so their responses do not line up. Cut them alike."
    )
    return [Flaw(text)]


def _pick(file: Opened, names: list[str]) -> Study:
    part = copy(file.epochs)
    assert part is not None
    if names != part.ch_names:
        channels = np.array(part.channels)
        entries = np.concatenate([np.flatnonzero(channels == name) for name in names])
        if "feature_names" in part and part.X.ndim == 2:
            part.feature_names = [part.feature_names[i] for i in entries]
        part.X = part.X[:, entries]
        part.channels = [part.channels[i] for i in entries]
    if file.source.label is not None:
        part.y = np.full(len(part.X), file.source.label)
    return part


def _resample(parts: list[Study], sfreq: float | None, notes: list[str]) -> list[Study]:
    rates = {part.sfreq for part in parts if part.sfreq}
    sfreq = sfreq or min(rates, default=0.0)
    if rates <= {sfreq}:
        return parts
    from scipy.signal import resample_poly

    notes += describe_resampling(rates, sfreq)
    for part in parts:
        ratio = Fraction(sfreq / (part.sfreq or sfreq)).limit_denominator(10_000)
        part.X = resample_poly(part.X, *ratio.as_integer_ratio(), axis=-1, padtype="line")
        part.sfreq = sfreq
    lengths = [part.X.shape[-1] for part in parts]
    if max(lengths) - min(lengths) == 1:  # rounding, not a different epoch length
        return [replace(part, X=part.X[..., : min(lengths)]) for part in parts]
    return parts


def _join(parts: Sequence[Study], field: str) -> Any:
    arrays = [getattr(part, field) for part in parts]
    if any(array is None for array in arrays):
        return None
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _has_positions_for(file: Opened, names: list[str]) -> bool:
    """The first file has none for a channel that it lacked, and that was interpolated."""
    return file.montage is None or set(names) <= set(file.montage.names)


def _set_groups(study: Study, sources: Sequence[Source], sizes: Sequence[int]) -> None:
    """Group by subject where there are several, else by the files' own groups, else by file."""
    names = [source.path.name if source.held is None else source.name for source in sources]
    if len(set(names)) < len(names):
        names = [source.name for source in sources]
    if len(set(names)) < len(names):  # one table holds several
        names = [
            " ".join(filter(None, [source.name, source.subject, source.session]))
            for source in sources
        ]
    subjects: Any = [source.subject for source in sources]
    groups: Any = None
    if len(set(subjects)) > 1:
        groups = subjects
        study.grouped_by = "subject"
    elif study.groups is not None and len(set(study.groups)) > 1:
        pass
    elif len(set(names)) == 1:
        study.groups = study.grouped_by = None
    elif not subjects[0] and (groups := alike_groups(sources)):
        study.grouped_by = "group"
        text = (
            "No manifest or file name gives the subjects. Files that are named alike are kept "
            f"together, in case they are one person's: {listing(sorted(set(groups)))}."
        )
        study.notes.append(Guess(text))
    else:
        files = [source.name for source in sources]  # the runs in one file are one person's
        groups = names if subjects[0] or len(set(files)) in (1, len(files)) else files
        study.grouped_by = "file"
        why = "No manifest or file name gives the subjects"
        if subjects[0]:
            why = "There is one subject"
        study.notes.append(f"{why}, so each file is a group.")
    if groups is not None:
        study.groups = np.repeat(groups, sizes)
    if study.sessions is None and len(sources) > 1:
        # Times start again in each file, so the runs of one session must stay apart.
        sessions: Any = [source.session for source in sources]
        are_apart = groups and len(set(zip(groups, sessions, strict=True))) == len(sources)
        study.sessions = np.repeat(sessions if all(sessions) and are_apart else names, sizes)
