"""A study, its splits, its features and its montage, in words."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from skmontage.channels.names import counted, listing
from skmontage.electrodes.wiring import AVERAGE, BIPOLAR
from skmontage.evaluation import PatientSplit
from skmontage.evaluation.data.dataset import USEFULNESS
from skmontage.evaluation.data.task import Task
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import SPLITS, TRIALS, WITHIN
from skmontage.preprocessing.references import Reference, differs_by_channel
from skmontage.report.wording import SCORES
from skmontage.results import Design, ScoredResult
from skmontage.study import Study

_CALIBRATED = {
    "none": "There is one decoder, with no calibration for its wearer.",
    "unlabelled": "Each person's features are standardised by their own unlabelled data.",
    "subject": "Each test person has a decoder trained on their own other sessions or trials.",
}


def worn(design: Design) -> str:
    """The channels of a montage, and what they are measured against if that was chosen."""
    if design.own_references:
        own = {name: against(names) for name, names in design.own_references.items()}
        return ", ".join(f"{name} {own[name]}" if name in own else name for name in design.channels)
    channels = ", ".join(design.channels)
    if not design.counts_reference or design.reference == BIPOLAR:
        return channels
    if design.reference == AVERAGE:
        return f"{', '.join(design.picks)}, against their average"
    reference = design.reference or "the recording's own reference"
    return f"{channels}, against {reference}"


def against(electrodes: Sequence[str]) -> str:
    return f"against {'+'.join(electrodes)}"


def study_reference(read_against: Reference) -> str:
    """What a study's channels are measured against, in a word or two."""
    if read_against is None:
        return "as recorded"
    if differs_by_channel(read_against):
        return "by channel"
    return read_against if isinstance(read_against, str) else "+".join(read_against)


def protocol(experiment: Experiment) -> str:
    """How the data were split, and what the decoder knew of its wearer."""
    data, options, split_by = experiment.data, experiment.options, experiment.split_by
    n_splits = len(experiment.folds.tests)
    if data.separate is not None:
        each = f", with {n_splits} splits: one a subject" if n_splits > 1 else ""
        sentences = [f"The test is on a separate study{each}."]
    else:
        unseen = {"trial": "whole trials or blocks", None: "samples"}.get(split_by, f"{split_by}s")
        sentences = [
            f"Each of {counted(n_splits, 'split')} tests on {unseen} left out of training."
        ]
        is_purged = data.training.timeline.starts is not None and isinstance(options.cv, int | None)
        if split_by == "trial" and is_purged:
            sentences.append("Training windows keep a distance from test windows.")
        if isinstance(options.cv, PatientSplit) and options.cv.balance:
            sentences.append("Training classes are balanced, and test classes are not.")
    has_wearers = split_by == "subject" and not data.task.is_unlabelled
    if has_wearers or options.calibration != "none":
        sentences.append(_CALIBRATED[options.calibration])
    return " ".join(sentences)


def definition(experiment: Experiment) -> str:
    """Which score the figures are."""
    meaning, folds = experiment.meaning, experiment.folds
    name = SCORES[experiment.data.task.score_name].name
    if meaning.units == SPLITS:
        return f"The {name} is the mean over {counted(len(folds.tests), 'split')}."
    if meaning.units == TRIALS:
        return f"The {name} is across trials, and its interval holds for these recordings alone."
    are_new = folds.whole == "group" or experiment.data.separate is not None
    units = f"held-out {meaning.units}" if are_new else meaning.units
    if meaning.how == WITHIN:
        people = f"{folds.within_subjects.n_subjects} {units}"
        return f"The {name} is {meaning.name}: each of {people} has a score, and it is their mean."
    people = f"{folds.n_subjects} {units}"
    return f"The {name} is {meaning.name}: one score of all the decisions on {people}."


def settings(result: ScoredResult) -> dict[str, str]:
    experiment, data = result.experiment, result.experiment.data
    words = {"data": describe_study(data.study, data.task)}
    if data.separate is not None:
        words["test data"] = describe_study(data.separate.study, data.task)
    if data.kind == USEFULNESS:
        return words
    if data.weights is not None:
        words["weights"] = f"from {data.weights.min():.3g} to {data.weights.max():.3g}"
    words["features"] = describe_picks(result.features)
    words["classifier" if data.task.has_classes else "model"] = data.task.model_name
    if experiment.no_score:
        return words
    words["score"] = SCORES[data.task.score_name].name
    if data.task.score_name == "partial_pr_auc":
        words["score"] += f", from a recall of {data.scorer.min_recall:g}"
    return words | {"splits": protocol(experiment)}


def describe_picks(picks: Sequence[Features]) -> str:
    counts = Counter(features.description for features in picks).most_common()
    if len(counts) == 1:
        return counts[0][0]
    return "; ".join(f"{text}, in {count} of {len(picks)} splits" for text, count in counts)


def describe_study(study: Study, task: Task) -> str:
    parts = [counted(len(study.X), "sample"), counted(len(study.ch_names), "channel")]
    if study.groups is not None:
        parts.append(counted(len(np.unique(study.groups)), study.grouped_by or "group"))
    size = ", ".join(parts)
    if study.y is None or task.is_unlabelled:
        return size
    if not task.has_classes:
        y = np.asarray(study.y, dtype=float)
        return f"{size}; {counted(y[0].size, 'target')} from {y.min():.3g} to {y.max():.3g}"
    labels, counts = np.unique(study.y, return_counts=True)
    classes = [f"{label} ({count:,})" for label, count in zip(labels, counts, strict=True)]
    return f"{size}; classes {listing(classes)}"
