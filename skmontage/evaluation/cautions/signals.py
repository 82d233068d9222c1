"""Signals that hold what a device could not record, or what does not come from the brain."""

import numpy as np
import pandas as pd

from skmontage.channels.inputs import leaks
from skmontage.channels.inputs.blinks import are_over_the_eyes, find_blinks
from skmontage.channels.names import listing
from skmontage.evaluation.data.dataset import SIGNALS, Cohort, Dataset
from skmontage.evaluation.data.timeline import most_labels

_MIXED_BY = {
    leaks.LAPLACIAN: "are a surface Laplacian",
    leaks.PROJECTION: "have had a projector applied",
    leaks.INTERPOLATION: "include interpolated channels",
    leaks.MIXING: "include mixtures of channels, as after ICA, interpolation or a Laplacian",
}
_AVERAGE = "are average-referenced"
_FILTER = (
    "The epochs end before any response to their event, but a zero-phase filter spreads the "
    "response back into them. The score shows prediction only if the recordings were filtered "
    "forwards alone, and then cut with `band=None`."
)
_MOST_RECORDINGS, _MOST_EPOCHS = 20, 200  # to look at in one go
_MORE_BLINKS = 0.2  # as a share of the epochs; blinks alone then give an AUC of 0.6
_BY_CHANCE = 0.01


def dropped_electrodes(data: Dataset, rewires: bool) -> list[str]:
    """What carries electrodes into one another. A device that `rewires` undoes an average."""
    stated = {*(data.study.leaks or ()), *(data.tested.study.leaks or ())}
    causes = [cause for leak, cause in _MIXED_BY.items() if leak in stated]
    if len(causes) > 1 and leaks.MIXING in stated:  # which the others explain
        causes.pop()
    if not causes and any(_has_mixtures(data, cohort) for cohort in {data.training, data.tested}):
        causes = [_MIXED_BY[leaks.MIXING]]
    advice = []
    if causes:
        advice.append("To rule that out, use the signals from before that step.")
    is_average = leaks.AVERAGE in stated or data.channels.is_average_referenced
    if is_average and not rewires and leaks.LAPLACIAN not in stated:
        causes.append(_AVERAGE)
        if data.kind == SIGNALS or not stated:
            advice.append("`n_electrodes` chooses a reference among the kept electrodes.")
        else:
            advice.append("Give a `reference` that the device will have.")
    if not causes:
        return []
    return [
        f"The signals {' and '.join(causes)}, so the dropped electrodes are still in the kept "
        f"ones, and a device with only these may score lower. {' '.join(advice)}"
    ]


def later_samples(data: Dataset) -> list[str]:
    is_spread = leaks.FILTER in (data.tested.study.leaks or ())
    return [_FILTER] if is_spread and not data.task.is_unlabelled else []


def blinks(data: Dataset) -> list[str]:
    """Whether one class blinks so much more that electrodes over the eyes could score by it."""
    cohort, channels = data.tested, data.channels
    frontal = channels.names_of(np.flatnonzero(are_over_the_eyes(data.names) & channels.usable))
    if not frontal or not data.task.has_classes:
        return []
    has_blink = cohort.study.blinks
    if has_blink is None and data.kind == SIGNALS and _is_one_array_a_channel(data):
        epochs = channels.values[cohort.first :][: len(cohort.y)]
        names = channels.names_of(np.flatnonzero(channels.usable))
        chunks = np.array_split(epochs, -(-len(epochs) // _MOST_EPOCHS))  # spares a whole copy
        has_blink = np.concatenate(
            [find_blinks(chunk[:, channels.usable], names, data.study.sfreq) for chunk in chunks]
        )
    if has_blink is None or not np.any(has_blink):
        return []

    has_blink = pd.Series(has_blink, dtype=float)
    label = has_blink.groupby(cohort.y).mean().idxmax()
    is_of_class = cohort.y == label
    if not _blinks_more(cohort, has_blink, is_of_class):
        return []
    if data.positive is not None:
        label = data.positive if label else f"other than {data.positive}"
    return [
        f"What look like blinks are in {has_blink[is_of_class].mean():.0%} of the epochs of the "
        f"class {label}, and in {has_blink[~is_of_class].mean():.0%} of the rest, so frontal "
        f"electrodes may score by the eyes. To check, name {listing(frontal, 12)} in `exclude`."
    ]


def _blinks_more(cohort: Cohort, has_blink: pd.Series, is_of_class: np.ndarray) -> bool:
    """People blink at their own rates. So compare within them, or else count each of them once."""
    from scipy.stats import mannwhitneyu

    people, cases = cohort.people, cohort.timeline.cases
    if people is not None and most_labels(cohort.y, people) == 1:
        cases = people
    elif people is not None:
        has_blink = has_blink - has_blink.groupby(people).transform("mean")
    ours, others = (has_blink[rows] for rows in (is_of_class, ~is_of_class))
    if not ours.mean() - others.mean() >= _MORE_BLINKS:
        return False
    rates = ours.groupby(cases[is_of_class]).mean(), others.groupby(cases[~is_of_class]).mean()
    return bool(mannwhitneyu(*rates, alternative="greater").pvalue < _BY_CHANCE)


def _has_mixtures(data: Dataset, cohort: Cohort) -> bool:
    """Each recording is cleaned in its own way, so together they would hide it."""
    if not _is_one_array_a_channel(data):
        return False
    channels, recordings = data.channels, cohort.timeline.recordings
    names = channels.names_of(np.flatnonzero(channels.usable))
    for recording in _some(np.unique(recordings), _MOST_RECORDINGS):
        rows = cohort.first + _some(np.flatnonzero(recordings == recording), _MOST_EPOCHS)
        epochs = channels.values[np.ix_(rows, channels.usable)]
        if channels.are_matrices:
            epochs = epochs[:, :, channels.usable]
        if np.isfinite(epochs).all() and leaks.is_mixed(epochs, names, channels.are_matrices):
            return True
    return False


def _is_one_array_a_channel(data: Dataset) -> bool:
    values = data.channels.values
    return values.ndim == 3 and values.shape[1] == len(data.names)


def _some(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: -(-len(values) // most)]
