"""Score one montage after another, on the same folds and features, and with engines kept warm."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmontage.channels.names import sites_of
from skmontage.channels.rules import Subset, to_subset
from skmontage.criteria.engines import fastest_engine
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.choosing import Method
from skmontage.evaluation.data.dataset import SIGNALS
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import (
    Decisions,
    Devices,
    Source,
    engine_for,
    fit,
    is_wide,
    locate,
)
from skmontage.evaluation.lineup import RANDOM, SELECTED, Entry, Lineup, line_up, score_lineup
from skmontage.evaluation.scoring import headlines
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import WITHIN
from skmontage.evaluation.summaries.comparison import summarize_comparison
from skmontage.evaluation.summaries.headline import estimate
from skmontage.evaluation.summaries.intervals import CHANCE
from skmontage.evaluation.summaries.terms import terms_by
from skmontage.execution.progress import progress_bar

# Montages at a time. A few neighbours use a narrow part of the cap, which is quick to prepare.
_MANY, _FEW = 512, 16
_MOST_QUICK = 32  # channels of a montage whose neighbours are all fitted in a moment


class Estimate(NamedTuple):
    """A score with its interval. `people` has each one's own, if the score is within people.

    `table` is that of `compare_selectors`.
    """

    score: float
    low: float
    high: float
    people: dict[str, float]
    table: pd.DataFrame

    def over(self, rival: "Estimate") -> dict[str, float]:
        """By how much it is the higher, person by person, with an interval."""
        table = pd.concat([self.table, rival.table.assign(selector="rival")], ignore_index=True)
        return estimate(summarize_comparison(table, baseline="rival").iloc[0], "difference")


class Workbench:
    """The scores that `assess_montage` gives to named channels, but in a fraction of its time.

    `method` must have settled its features. Montages are subsets of the channels in `pool`.
    """

    def __init__(self, experiment: Experiment, method: Method) -> None:
        self.experiment = experiment
        self.method = method
        self.pool = method.pool(experiment)
        self._decoder = method.decoder(experiment, None)
        # Statistics of a very wide cap take gigabytes. Each fit then prepares what it needs.
        whole_cap = self._device(to_subset(self.pool))
        self._keeps_engines = bool(experiment.data.measure) and not is_wide(experiment, whole_cap)
        self._engines: dict[Source, Any] = {}
        self._scores: dict[Subset, float] = {}
        self._random_scores: dict[int, float] = {}

    @property
    def can_rewire(self) -> bool:
        """Whether the channels are signals against one reference, so that another can be taken."""
        data = self.experiment.data
        references = {sites[1] for sites in sites_of(data.names) if len(sites) == 2}
        is_plain = data.kind == SIGNALS and data.channels.values.shape[1:-1] == self.pool.shape
        is_common = len(references) < 2 and data.has_one_reference
        return is_plain and is_common and not data.task.is_unlabelled

    def against(self, reference: int) -> "Workbench":
        """The same cap, with every other channel measured against one electrode."""
        data = self.experiment.data
        signals = data.channels.values - data.channels.values[:, [reference]]
        signals[:, reference] = data.channels.values[:, reference]  # zeros would have no spectrum
        channels = replace(data.channels, values=signals).without([data.names[reference]])
        data = replace(data, channels=channels, computed={})
        return Workbench(replace(self.experiment, data=data, learned={}), self.method)

    def estimate(self, kept: Subset) -> Estimate:
        experiment = self.experiment
        entries = [Entry(SELECTED, self._device(kept))]
        by_split = {test.split: entries for test in experiment.folds.tests}
        lineup = Lineup({SELECTED: self.method}, by_split)
        table = score_lineup(experiment, lineup, self._fit(lineup.devices(experiment)))
        row = summarize_comparison(table, baseline=SELECTED).iloc[0]
        self._scores[kept] = row["score"]
        return Estimate(**estimate(row, "score"), people=self._people(table), table=table)

    @cached_property
    def whole_cap(self) -> Estimate:
        return self.estimate(to_subset(self.pool))

    def scores(self, subsets: Sequence[Subset]) -> np.ndarray:
        """Those of many montages at once, with no intervals."""
        new = [kept for kept in dict.fromkeys(subsets) if kept not in self._scores]
        step = _MANY if self._keeps_engines else _FEW
        for start in range(0, len(new), step):
            batch = new[start : start + step]
            devices = [list(map(self._device, batch))] * len(self.experiment.folds.tests)
            self._scores.update(zip(batch, self._means(devices), strict=True))
        return np.array([self._scores[kept] for kept in subsets])

    def changes(self, kept: Subset) -> np.ndarray:
        """By how much the score moves if each channel alone is added or dropped. NaN if unusable.

        No channels at all count as chance, or as the worst single one where chance has no fixed
        score.
        """
        channels = to_subset(self.pool)
        neighbours = [tuple(sorted(set(kept) ^ {channel})) for channel in channels]
        subsets = [subset for subset in [kept, *neighbours] if subset]
        scores = dict(zip(subsets, self.scores(subsets), strict=True))
        if len(kept) < 2:
            chance = CHANCE.get(self.experiment.data.task.score_name)
            singles = [(channel,) for channel in channels]
            scores[()] = self.scores(singles).min() if chance is None else chance
        changes = np.full(len(self.pool), np.nan)
        changes[self.pool] = [scores[subset] - scores[kept] for subset in neighbours]
        return changes

    def random_score(self, size: int) -> float:
        """At that size. Against the recording's reference, an assessment draws the same ones."""
        if size not in self._random_scores:
            experiment = self.experiment
            like = self._device(to_subset(self.pool)[:size])
            choices = ((like,),) * len(experiment.folds.trains)
            lineup = line_up(experiment, {SELECTED: self.method}, {SELECTED: choices}, None)
            entries = {
                split: [entry for entry in entries if entry.name == RANDOM]
                for split, entries in lineup.entries.items()
            }
            devices = replace(lineup, entries=entries).devices(experiment)
            self._random_scores[size] = self._means(devices).mean()
        return self._random_scores[size]

    def _means(self, devices: Devices) -> np.ndarray:
        return headlines(self.experiment, devices, self._fit(devices))

    def _device(self, kept: Subset) -> Device:
        return Device(self._decoder, Wiring.of(kept))

    def _people(self, table: pd.DataFrame) -> dict[str, float]:
        meaning, subjects = self.experiment.meaning, self.experiment.data.tested.subjects
        if meaning.how != WITHIN or meaning.numbers is None or subjects is None:
            return {}
        terms = terms_by(table, []).set_index("unit")["term"]
        names, firsts = np.unique(subjects, return_index=True)
        units = meaning.numbers[firsts]
        by_name = zip(names.astype(str).tolist(), units, strict=True)
        return {name: terms[unit] for name, unit in by_name if unit in terms.index}

    def _fit(self, devices: Devices) -> Decisions:
        """As the step `fit`, which would prepare the whole cap's statistics anew each time."""
        experiment, folds = self.experiment, self.experiment.folds
        if not self._keeps_engines:
            return fit(experiment, devices)
        values: dict[tuple[Device, int], Any] = {}
        with progress_bar(False, "split", "Scoring", total=len(folds.tests)) as bar:
            for test, tried, places in zip(folds.tests, devices, folds.shares, strict=True):
                engine = self._engine(locate(experiment, tried[0], test.fold)[0])
                # Work is given up only between batches, so that none may take long.
                step = engine.batch_size if len(tried[0].wiring) <= _MOST_QUICK else _FEW
                for start in range(0, len(tried), step):
                    batch = tried[start : start + step]
                    subsets = [device.wiring.measured for device in batch]
                    for place in places:
                        keys = [(device, folds.trainings[place].number) for device in batch]
                        values.update(zip(keys, engine.decide(subsets, place), strict=True))
                    bar.update(len(batch) / len(tried))
        rows = {training.number: training.split.test for training in folds.trainings}
        return Decisions(values, rows, are_scores=False)

    def _engine(self, source: Source) -> Any:
        if source not in self._engines:
            generic = engine_for(self.experiment, source, self.experiment.folds.splits)
            n_jobs = self.experiment.options.n_jobs
            self._engines[source], _ = fastest_engine(generic, self.pool, n_jobs)
        return self._engines[source]
