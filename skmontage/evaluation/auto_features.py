"""Pick the feature set that suits some training rows, by cross-validation within them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.criteria.measures import Measure
from skmontage.criteria.splits import TooFewUnits
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.folds import Folds
from skmontage.evaluation.goal import Goal
from skmontage.evaluation.splitting import calibrated, split_again
from skmontage.evaluation.views import View
from skmontage.features.covariances import BAND
from skmontage.messages import OptionError
from skmontage.selectors.separability import SeparabilitySelector
from skmontage.study import Study

if TYPE_CHECKING:
    from skmontage.evaluation.trial import Trial

_USUAL_SIZE = 4  # channels, where the selector has not been given a number
_CLEAR_GAIN = 0.02  # of AUC or R squared, beyond the gain's standard error
_SHORTEST_SPECTRUM, _SHORTEST_COVARIANCE = 1.0, 0.5  # seconds


class AutoView(View):
    """The usual features, until a trial has picked among `candidates` for one of its folds."""

    def __init__(self, study: Study, data: ChannelData, y: Any, usual: str, entry: Entry) -> None:
        super().__init__(study, data, y, usual)
        self.usual, self.entry = View(study, data, y, usual), entry
        self._fitted = self.usual._fitted

    @cached_property
    def candidates(self) -> list[View]:
        """The usual set, and the others that the epochs are long enough for."""
        names = [name for name in self._possible() if name != self.name]
        views = [View(self.study, self.data, self.y, name) for name in names]
        with catch_warnings(action="ignore"):  # of bands above the Nyquist frequency
            for view in views:
                view.learned_from()
                view.to_choose_from.learned_from()
        return [self.usual, *views]

    def _possible(self) -> Iterator[str]:
        if not self.study.sfreq or self.data.values.ndim > 3:
            return
        (_, n_channels, n_times), top = self.data.values.shape, self.study.sfreq / 2
        seconds = n_times / self.study.sfreq
        if not self.study.windowed and n_times >= 8:
            yield "bins"
        if seconds >= _SHORTEST_SPECTRUM and top > BAND[0]:
            yield from ("log-power", "spectrum")
        is_plain = n_channels == len(self.data.names)
        if (
            is_plain
            and seconds >= _SHORTEST_COVARIANCE
            and top >= BAND[1]
            and 1 < n_channels <= 2 * n_times
        ):
            yield "covariances"

    def pick(self, trial: Trial, rows: np.ndarray) -> View:
        """The usual set, unless another is clearly better on a montage of the size in question."""
        if len(self.candidates) == 1:
            return self.usual
        with catch_warnings(action="ignore"):
            try:
                inner = _within(trial, rows)
            except OptionError:  # too few samples to split again, so nothing is clearly better
                return self.usual
            usual = self._scores(inner, self.usual)
            if usual.mean() > 1 - _CLEAR_GAIN or len(usual) < 2:
                return self.usual
            gains = np.array([self._scores(inner, own) for own in self.candidates[1:]]) - usual
        errors = gains.std(axis=1, ddof=1) / np.sqrt(len(usual))
        # Five splits may agree by chance, so the error is at least that of an AUC of 0.5.
        errors = errors.clip(np.sqrt(1 / (3 * len(rows))))
        margins = np.where(gains.mean(axis=1) - errors > _CLEAR_GAIN, gains.mean(axis=1), 0)
        return self.candidates[1 + margins.argmax()] if margins.any() else self.usual

    def _scores(self, inner: Trial, view: View) -> np.ndarray:
        chooser = self.entry.chooser
        if not self.entry.is_fixed:
            size = getattr(chooser, "n_channels", getattr(chooser, "n_electrodes", None))
            size = min(size if isinstance(size, int) else _USUAL_SIZE, int(inner.pool.sum()))
            chooser = SeparabilitySelector(n_channels=size, task=inner.goal.task, search="forward")
        return inner.held_out(Entry(chooser, chosen_from=view.to_choose_from, judged_on=view))


def _within(trial: Trial, rows: np.ndarray) -> Trial:
    """A trial of the usual model that splits some training rows again, and sees no others."""
    y, splits = trial.y[: len(trial.study.X)], split_again(trial, rows)
    folds = Folds.cross_validated(splits, y, trial.timeline, trial.study.groups, True)
    if not (folds := folds.only(np.ones(len(y), dtype=bool))).tests:
        raise TooFewUnits("No inner split has every class.")
    goal = Goal.of([], trial.study, None, "r2" if trial.timeline.is_regression else "roc_auc")
    folds = calibrated(trial, folds, [])
    return trial.variant(goal=goal, scorer=Measure(goal.scoring), folds=folds, n_jobs=None)


def describe_picks(picks: Sequence[View]) -> str:
    counts = Counter(view.description for view in picks).most_common()
    if len(counts) == 1:
        return counts[0][0]
    return "; ".join(f"{text}, in {count} of {len(picks)} splits" for text, count in counts)


def note_picks(trial: Trial) -> None:
    """Say what the folds and all the data picked, in place of the note on the usual features."""
    usual = trial.view.usual if isinstance(trial.view, AutoView) else trial.view
    picks, whole = trial.picks, trial.settled(trial.view, None)
    if all(view is usual for view in [*picks, whole]):
        return
    text = (
        f"The features were picked on training data alone, keeping {usual.description} unless "
        f"another set did clearly better. The pick is {describe_picks(picks)}."
    )
    if any(view is not whole for view in picks):
        text += f" For the montage shown, which is from all the data, it is {whole.description}."
    if any(view.name == "covariances" for view in [*picks, whole]):
        text += " For covariances, channels are chosen by log band power."
    others = [note for note in trial.notes if not note.startswith("The features are")]
    trial.notes[:] = [*others, f"{text} To use one set throughout, name it in the features option."]
