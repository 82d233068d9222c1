"""One way to split and to score, which every evaluation and every command shares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skmontage.channels.inputs.data import AVERAGE_REFERENCED, ChannelData
from skmontage.channels.inputs.targets import CLASSIFICATION, REGRESSION, read_labels
from skmontage.channels.montage import Montage, resolve_montage
from skmontage.channels.names import listing
from skmontage.checks import check_choice, draw_seed
from skmontage.criteria.generic import GenericEngine, needs_epochs, takes_nan
from skmontage.criteria.measures import resolve_scoring, score_name
from skmontage.criteria.reconstruction import ReconstructionEngine
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation import guidance
from skmontage.evaluation.assignment import assign_views
from skmontage.evaluation.auto_features import AutoView, note_picks
from skmontage.evaluation.calibration import (
    CALIBRATIONS,
    check_people,
    number_people,
    standardised,
)
from skmontage.evaluation.cells import Cell, Choice, score_cells
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.folds import Folds
from skmontage.evaluation.goal import RECONSTRUCTION, Goal
from skmontage.evaluation.inputs import (
    NO_SIGNAL,
    read_study,
    read_targets,
    with_test_rows,
    without_labels,
)
from skmontage.evaluation.splitting import calibrated, settle_splits, shared_folds
from skmontage.evaluation.timeline import Timeline
from skmontage.evaluation.views import View
from skmontage.execution.progress import run_all
from skmontage.features.covariances import to_tangent_space
from skmontage.features.sets import as_transformer, with_rate
from skmontage.messages import Message, OptionError, quoted, warn
from skmontage.selectors.base import set_known
from skmontage.selectors.refitting import Part, refit
from skmontage.study import Study

_AVERAGE = f"{AVERAGE_REFERENCED} `n_electrodes` chooses a reference among them."
_NO_SCORE = "There is no held-out score: a table of usefulness holds no signals to classify."


class Trial:
    """Data, split once, on which `entries` choose montages and a classifier judges them.

    The parameters are those of `assess_montage`. If `guided`, it settles what they leave open as
    that function describes, and says so in `notes`.

    Attributes
    ----------
    study : Study
    data : ChannelData
        As given, with the rows of any separate study after those of `study`.
    view : View
        The features that the baselines are judged on.
    y, groups : ndarray or None
        There are no labels only for precomputed usefulness, which cannot be scored.
    timeline : Timeline
    no_score : str
        Why there is no held-out score, if there is none. Only a guided trial goes on without.
    doubts : list of str
        What may inflate the scores. Each is a warning too.
    """

    def __init__(
        self,
        entries: Mapping[str, Any],
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        sessions: Any = None,
        channels: Sequence[str] | None = None,
        montage: Any = None,
        features: Any = None,
        estimator: Any = None,
        scoring: Any = "roc_auc",
        positive: Any = None,
        cv: Any = None,
        calibration: str = "none",
        test: Study | None = None,
        flatten: bool = True,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        guided: bool = False,
    ) -> None:
        check_choice(calibration, "calibration", CALIBRATIONS)
        self.calibration = calibration
        self.entries = {name: Entry.of(given) for name, given in entries.items()}
        self.cv = cv
        self.separate, self.flatten, self.seed = test, flatten, draw_seed(random_state)
        self._scores: dict[Any, float] = {}
        self._picked: dict[int | None, View] = {}
        self._standardised: dict[tuple[View, int | None], ChannelData] = {}
        self.n_jobs, self.verbose, self.notes = n_jobs, verbose, list[str]()
        self.groups: Any = None
        self.timeline: Timeline
        self._chosen: dict[tuple[Entry, tuple[int, ...]], list[list[Choice]]] = {}

        listed = list(self.entries.values())
        allow_nan = takes_nan(estimator) or takes_nan(features) or any(own.steps for own in listed)
        per_sample = {"y": y, "groups": groups, "sessions": sessions}
        self.study, data = read_study(listed, X, channels, allow_nan, **per_sample)
        self.goal = Goal.of(listed, self.study, estimator, scoring)
        self.score_name = score_name(self.goal.scoring)
        if self.is_unlabelled:
            self.study, self.separate = without_labels(self.study), test and without_labels(test)
        elif self.goal.task == REGRESSION:
            self.entries = {name: own.for_numbers() for name, own in self.entries.items()}
        wants_features = features is not None or (guided and self.study.sfreq)
        wants_features = wants_features or any(own.is_wired for own in listed)
        if not isinstance(X, Study) and data.values.ndim >= 3 and wants_features:
            self.study.kind = "signals"
        self._positions = listed[0].cap.montage if listed and montage is None else montage
        if montage is not None:
            cap = resolve_montage(montage, data.names, data.sensors)
            data = replace(data, sensors=data.sensors._replace(positions=cap))
        if self.separate is not None:
            data = with_test_rows(self.study, data, self.separate, allow_nan)
        self.data = data
        self.y = self._read_y(positive, guided)
        self.entries, self.view, self._described = assign_views(self, features, guided)
        self.no_score, self.doubts = _NO_SCORE * (self.y is None), list[str]()
        source = X if isinstance(X, Study) else None
        split_notes = [] if self.y is None else settle_splits(self, source, guided)
        if self.data.is_average_referenced and not all(own.is_wired for own in listed):
            self.doubts.append(Message(_AVERAGE))
        if not self.no_score and self.calibration != "none":
            check_people(self.calibration, None if self.is_unlabelled else self.y, self.people)
            _ = self.folds  # what they lack is to be told now
        if guided:
            note_picks(self)
        for text in [*self.doubts, *([] if guided else split_notes)]:
            warn(quoted(text), stacklevel=3)

    @classmethod
    def of(cls, entries: Mapping[str, Any], arguments: Mapping[str, Any]) -> Trial:
        """From the arguments of a public function, as far as a trial takes them."""
        return cls(entries, **{key: arguments[key] for key in arguments.keys() & _OPTIONS})

    @property
    def is_unlabelled(self) -> bool:
        return self.goal.task == RECONSTRUCTION

    def _read_y(self, positive: Any, guided: bool) -> Any:
        entries, task = list(self.entries.values()), self.goal.task
        if positive is not None and task != CLASSIFICATION:
            raise OptionError(f"`positive` names a class, but a {task} has none.")
        if self.is_unlabelled:
            return np.zeros(len(self.data.values), dtype=int)
        y = read_targets(entries, self.study, self.separate, task)
        if guided and y is not None and task == CLASSIFICATION:
            y = guidance.target_labels(y, positive, entries, self.goal.scoring, self.notes)
        return y

    @cached_property
    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        """The classes, and each row's index into them, as in a `Problem`."""
        if self.y is None:
            raise OptionError(NO_SIGNAL)
        if self.goal.task != CLASSIFICATION:
            return np.empty(0), np.zeros(len(self.y), dtype=int)
        return read_labels(self.y, len(self.y), needed_by="a held-out score")

    @cached_property
    def scorer(self) -> Any:
        if self.is_unlabelled:
            return None
        return resolve_scoring(self.goal.scoring, self.goal.estimator, *self.labels)

    @cached_property
    def people(self) -> np.ndarray | None:
        return number_people(self.study, self.separate)

    @cached_property
    def folds(self) -> Folds:
        return calibrated(self, shared_folds(self), self.doubts)

    @cached_property
    def pool(self) -> np.ndarray:
        """The whole cap: the channels that are not bad, flat, or excluded by every selector."""
        data = self.view.learned_from()
        if not (pool := data.usable & ~data.constant).any():
            raise ValueError("There is nothing to score: every channel is flat, bad or excluded.")
        return pool

    @cached_property
    def cap(self) -> Montage:
        """The positions and costs: those given, or else the first selector's, or the data's."""
        return resolve_montage(self._positions, self.data.names, self.data.sensors)

    def variant(self, **changes: Any) -> Trial:
        """A quiet copy with other attributes, and with none of this one's montages or scores."""
        other = copy(self)
        vars(other).update(verbose=False, _chosen={}, _scores={}, **changes)
        return other

    def relabelled(self, y: np.ndarray, timeline: Timeline) -> Trial:
        """The same trial under other labels, with nothing left that was learned from these."""
        other = self.variant(y=y, timeline=timeline, doubts=[], _picked={}, _standardised={})
        for name in ("labels", "folds"):
            vars(other).pop(name, None)
        return other

    def settled(self, view: View, fold: int | None) -> View:
        """The features that `view` stands for in one fold, or in the whole study."""
        if not isinstance(view, AutoView):
            return view
        if (fold := None if self.separate is not None else fold) not in self._picked:
            rows = view.own_rows if fold is None else self.folds.trains[fold]
            self._picked[fold] = view.usual if self.no_score else view.pick(self, rows)
        return self._picked[fold]

    @property
    def picks(self) -> list[View]:
        """The features of the baselines in each fold."""
        folds = [None] if self.no_score else sorted({test.fold for test in self.folds.tests})
        return [self.settled(self.view, fold) for fold in folds]

    def seen(self, view: View, fold: int | None = None) -> ChannelData:
        """All rows as a decoder gets them, with what is learned taken from one fold."""
        data = view.learned_from(None if fold is None else self.folds.trains[fold], fold)
        if self.calibration != "unlabelled" or self.people is None:
            return data
        if (key := (view, fold if view.learns else None)) not in self._standardised:
            are_signals = view.steps is None and (self.study.kind == "signals" or not self.flatten)
            data = standardised(data, self.people, are_signals)
            if view.data is not self.data:  # a wiring's, which is used once
                return data
            self._standardised[key] = data
        return self._standardised[key]

    def by_subject(self) -> Trial:
        """The same trial, with each subject tested alone."""
        finer = copy(self)
        finer.folds, lacking = self.folds.by_subject()
        if not finer.folds.tests:
            raise OptionError(
                f"No subject has every class or several values, so none has a {self.score_name} of "
                "their own. Use `scoring='accuracy'`, or for numbers "
                "`scoring='neg_mean_absolute_error'`."
            )
        if lacking:
            what = "a spread of values" if self.timeline.is_regression else "a class"
            warn(f"These subjects lack {what}, so have no score: {listing(lacking)}.", stacklevel=3)
        return finer

    def sample(self, entry: Entry, fold: int | None = None) -> tuple[Any, Any, Any, Part | None]:
        """The data, labels, groups and rows that an entry chooses from: one fold, or the study."""
        view = self.settled(entry.chosen_from, fold)
        view = view.to_choose_from if isinstance(entry.chosen_from, AutoView) else view
        data = self.data if entry.is_wired else self.seen(view, fold)
        if fold is not None:
            part = Part(self.folds.trains[fold], f"the training rows of split {fold + 1}")
            return data, self.y, self.groups, part
        own = slice(len(self.study.X))
        return data.take(own), None if self.y is None else self.y[own], self.groups, None

    def _chooser(self, entry: Entry, fold: int | None) -> Any:
        """The selector. One that wires electrodes gets the rate, and features if it has none."""
        if not entry.is_wired:
            return entry.chooser
        steps = as_transformer(entry.own_features)
        if entry.own_features is None:
            steps = self.settled(self._described, fold).to_choose_from.steps
        features = "raw" if steps is None else with_rate(steps, self.study.sfreq)
        return clone(entry.chooser).set_params(features=features, channels=None)

    def fit(self, entry: Entry) -> Any:
        """A clone of one of our selectors, fitted to all of the study."""
        shown = {"verbose": self.verbose, "n_jobs": self.n_jobs}
        selector = set_known(
            clone(self._chooser(entry, None)), **{key: own for key, own in shown.items() if own}
        )
        data, y, *rest = self.sample(entry)
        if entry.is_wired:
            return selector.fit(data.as_array(), y)
        return refit(selector, data, y, *rest)

    def montage(self, entry: Entry) -> list[str]:
        """The channels that an entry keeps when it has all of the study."""
        if self.separate is not None:  # the very ones that are tested
            return list(self.names(self.choose(entry)[0][0]))
        if entry.is_ours or entry.is_wired:
            return self.fit(entry).selected_channels_
        return list(self.names(self.subset(entry.choose(*self.sample(entry))[0])))

    def choose(self, entry: Entry, sizes: Sequence[int] = ()) -> list[list[Choice]]:
        """For each fold, the montages that an entry chooses from its training rows alone."""
        if (key := (entry, tuple(sizes))) not in self._chosen:
            tasks = [  # workers need no copy of the entry's views
                (Entry(self._chooser(entry, fold)), *self.sample(entry, fold), sizes)
                for fold in range(len(self.folds.trains))
            ]
            found = run_all(Entry.choose, tasks, self.n_jobs, self.verbose, "Selecting")
            self._chosen[key] = [list(map(self.subset, montages)) for montages in found]
        return self._chosen[key]

    def decoder(self, view: View) -> tuple[Any, bool]:
        """The classifier for some features, and whether it takes them flat."""
        estimator = self.goal.estimator
        if view.name == "covariances" and self.flatten and not needs_epochs(estimator):
            return make_pipeline(*to_tangent_space(), estimator), False
        return estimator, self.flatten

    def engine(self, view: View, fold: int, wiring: Wiring | None = None) -> Any:
        """What scores a subset by each decoder, with the features as they are in one fold."""
        estimator, flatten = self.decoder(view := self.settled(view, fold))
        data = self.seen(view if wiring is None else view.wired(wiring), fold)
        splits = self.folds.decoders[0]
        if self.is_unlabelled:
            alike = any(own.counts_channels_alike for own in self.entries.values())
            return ReconstructionEngine(data, self.pool, splits, alike)
        engine = GenericEngine.of(
            data, self.y, *self.labels, splits, estimator, self.scorer, flatten
        )
        return replace(engine, matrices=engine.matrices or view.name == "covariances")

    def check_width(self) -> None:
        """Refuse, before any selecting, data on which the whole cap could not be scored."""
        if not self.is_unlabelled:
            pool = np.flatnonzero(self.pool)
            self.engine(self.view, 0).check_width(len(pool), pool)

    def scores(self, cells: Iterable[Cell]) -> dict[Cell, float]:
        """The held-out scores, by a fast path where there is one."""
        return score_cells(self, cells, self._scores)

    def held_out(self, entry: Entry) -> np.ndarray:
        """An entry's score on each test."""
        montages, tests = self.choose(entry), enumerate(self.folds.tests)
        cells = [(entry.judged_on, place, montages[test.fold][0]) for place, test in tests]
        return np.array(list(self.scores(cells).values()))

    def subset(self, names: Iterable[str] | Wiring) -> Choice:
        if isinstance(names, Wiring):
            return names
        return tuple(sorted(map(self.data.names.index, names)))

    def names(self, choice: Choice) -> tuple[str, ...]:
        if isinstance(choice, Wiring):
            return choice.names(self.data.names)
        return self.data.names_of(choice)


_OPTIONS = set(signature(Trial).parameters)
