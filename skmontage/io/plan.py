"""The first step of reading: each file's subject, session, labels and channels, with reasons."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from skmontage.channels.names import counted, listing, match_key
from skmontage.channels.sensors import EEG
from skmontage.io.channels.picking import Picking
from skmontage.io.channels.sensor_defaults import suited_to
from skmontage.io.cutting import choose_epochs
from skmontage.io.events.classes import choose_classes, with_triggers
from skmontage.io.events.event_files import with_event_files
from skmontage.io.events.stretches import passing_for_background, until_next_marker
from skmontage.io.events.targets import without_targets
from skmontage.io.files.sources import as_sources
from skmontage.io.files.subjects import name_subjects, with_session
from skmontage.io.formats import bids
from skmontage.io.labels import Labels, match_labels
from skmontage.io.open_files import open_sources
from skmontage.io.opened import Opened, Reading
from skmontage.io.repairs.flat_channels import with_flat_channels
from skmontage.io.repairs.interpolation import channels_lacking, interpolated
from skmontage.messages import Message, OptionError, stating
from skmontage.preprocessing.cutting import Cutting


@dataclass
class Plan:
    """How a study would be read. It cannot be while it has `problems`, which are kept by topic.

    `labels` gives the classes of annotations or, in files that are cut already, of their labels.
    """

    files: list[Opened]
    labels: Labels | None
    cutting: Cutting
    picking: Picking
    notes: list[str]
    targets: Sequence[str] | None = None
    is_interpolated: bool = False
    problems: dict[str, ValueError] = field(default_factory=dict)

    @property
    def is_continuous(self) -> bool:
        return self.files[0].epochs is None

    @property
    def sensor(self) -> str:
        """The kind of sensor that is read."""
        return self.picking.judge([file.channels for file in self.files])[0]

    @property
    def name(self) -> str:
        """The files, for a message."""
        return listing(dict.fromkeys(file.source.name for file in self.files), 2)

    @contextmanager
    def settling(self, topic: str) -> Iterator[None]:
        """Keep an error for later, so that the rest of the plan can still be shown."""
        try:
            yield
        except ValueError as error:
            self.problems[topic] = error

    def channels(self) -> tuple[list[list[str]], dict[str, str]]:
        """Each file's spellings of the channels to read, and why the others are left out."""
        return self.picking.align([(file.source.name, file.channels) for file in self.files])


def plan_unlabelled(path: Path, options: Reading, cutting: Cutting) -> Plan:
    (source,) = as_sources([path])
    files = bids.with_event_tables(open_sources([replace(source, label=0)], options), options)
    if len(files) > 1:
        raise ValueError(f"{path.name} holds several subjects or sessions. Save one on its own.")
    plan = Plan(files, {}, replace(cutting, reject=None), options.picking, options.notes)
    if plan.is_continuous:
        _refuse_event_options(None, cutting)
        plan.cutting = suited_to(plan.sensor, plan.cutting, plan.notes, has_events=False)
        plan.files, plan.cutting = choose_epochs(files, {}, plan.cutting, plan.notes)
    return plan


def settle_labels(plan: Plan, options: Reading) -> None:
    events = options.events or any(file.source.events for file in plan.files)
    if plan.targets is not None:
        if plan.labels or events or plan.cutting.tmax or plan.cutting.background is not None:
            raise OptionError(
                "With `targets`, or with no labels, whole recordings are cut into windows. Leave "
                "out `labels`, `events`, `background` and `tmax`."
            )
        plan.files = [without_targets(file, plan.targets) for file in plan.files]
    files, labels, notes = plan.files, plan.labels, plan.notes
    file_labels = [file.source.label for file in files if file.source.label is not None]
    if (events or options.until_next) and (file_labels or not plan.is_continuous):
        option = "events" if events else "until_next"
        raise OptionError(
            f"`{option}` is for continuous recordings with no label yet, unlike {plan.name}."
        )
    if not plan.is_continuous:
        unused = replace(plan.cutting, features=None)
        if any(file.epochs and file.epochs.sfreq for file in files):
            unused = replace(unused, sfreq=None)
        if unused != Cutting():
            notes.append(
                "The data are already cut, so the options to filter and cut were not used."
            )
        return

    plan.cutting = suited_to(plan.sensor, plan.cutting, notes, has_events=not file_labels)
    if file_labels and labels and "participants.tsv" in files[0].source.why["label"]:
        classes = match_labels(labels, map(str, file_labels), "participant")
        labels = None
        files = [
            replace(file, source=replace(file.source, label=classes[str(file.source.label)]))
            for file in files
            if file.source.label in classes
        ]
    if file_labels:
        _refuse_event_options(labels, plan.cutting)
        plan.labels = {}
    else:
        files = with_event_files(files, options)
        plan.files = files = with_triggers(files, labels, plan.cutting, notes)
        plan.labels = choose_classes(files, labels, plan.cutting, notes)
        if options.until_next:
            files = until_next_marker(files, plan.labels, options.until_next, notes)
        if plan.cutting.background is not None:
            notes += passing_for_background(files, plan.labels, plan.cutting.background)
    plan.files, plan.cutting = choose_epochs(files, plan.labels, plan.cutting, notes)


def _refuse_event_options(labels: Labels | None, cutting: Cutting) -> None:
    if labels is not None or cutting.tmax is not None or cutting.background is not None:
        raise OptionError(
            "Each file already has one label, from a table or `file_labels`. "
            "Leave out `labels`, `background`, `tmin` and `tmax`: they are for annotations."
        )


def settle_subjects(plan: Plan) -> None:
    plan.files = [replace(file, source=with_session(file.source)) for file in plan.files]
    sources = [file.source for file in plan.files]
    grouped = [file.epochs for file in plan.files if file.epochs and file.epochs.groups is not None]
    groups = {group for epochs in grouped for group in np.asarray(epochs.groups).tolist()}
    has_groups = len(grouped) == len(sources) and len(groups) > 1
    if has_groups and grouped[0].grouped_by == "subject":
        return
    if all(source.subject for source in sources):
        return
    try:
        sources = name_subjects(sources, plan.notes, only_sure=has_groups)
    except ValueError:
        if len(sources) > 1 and not has_groups:
            raise
    pairs = zip(plan.files, sources, strict=True)
    plan.files = [replace(file, source=source) for file, source in pairs]


def settle_bads(plan: Plan) -> None:
    """Find flat channels. Then rebuild what some files lack, or say who costs which channel."""
    limits, picking = plan.cutting.reject, plan.picking
    tolerance = limits.flat if limits and limits.flat else 0.0
    plan.files = files = [
        with_flat_channels(file, picking.usable(file.channels), tolerance) for file in plan.files
    ]
    lacking = channels_lacking(files, picking)
    by_person: dict[str, list[str]] = defaultdict(list)
    for file, names in zip(files, lacking, strict=True):
        if names:
            by_person[file.source.subject or file.source.name] += names
    if not by_person:
        return
    shares = (f"{who} ({listing(dict.fromkeys(names))})" for who, names in by_person.items())
    who = listing(shares, 20)
    is_scalp = plan.sensor == EEG
    if picking.bads == "drop":
        n_lost = len({match_key(name) for names in lacking for name in names})
        text = f"The study loses {counted(n_lost, 'channel')}, bad or missing in {who}."
        fix = f" {stating('bads', 'interpolate')} rebuilds them." if is_scalp else ""
        plan.notes.append(Message(text + fix))
        return
    if not is_scalp:
        raise OptionError(f"`bads`: only scalp EEG is interpolated. Channels lack in {who}.")
    montages = [bids.montage_of(file, picking.usable(file.channels), []) for file in files]
    plan.files = interpolated(files, lacking, picking, montages)
    plan.is_interpolated = True
    plan.notes.append(
        f"Interpolated in {who}. Such a channel holds its neighbours, so it may score as no single "
        "electrode could."
    )
