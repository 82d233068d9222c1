"""Set chosen montages beside random ones and the whole cap, and tabulate their scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skmontage.electrodes.baselines import Rule, random_wirings, wired_like
from skmontage.evaluation.choosing import Choices, Method
from skmontage.evaluation.decoders.decoder import Decoder, Device
from skmontage.evaluation.fitting import Decisions, Devices
from skmontage.evaluation.scoring import score
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.messages import warn

SELECTED, RANDOM, ALL = "selected", "random", "all"


class Entry(NamedTuple):
    name: str
    device: Device


@dataclass(frozen=True, eq=False)
class Lineup:
    """The `entries` of each split, by its number: the `methods`' own first, then the baselines."""

    methods: Mapping[str, Method]
    entries: Mapping[int, list[Entry]]

    def devices(self, experiment: Experiment) -> Devices:
        splits = [self.entries[test.split] for test in experiment.folds.tests]
        return [[entry.device for entry in entries] for entries in splits]

    def only(self, name: str) -> "Lineup":
        """One method, with no baselines."""
        entries = {
            split: [entry for entry in entries if entry.name == name]
            for split, entries in self.entries.items()
        }
        return Lineup({name: self.methods[name]}, entries)

    def line(self, experiment: Experiment) -> list[Device]:
        """The first device of each test."""
        return [devices[0] for devices in self.devices(experiment)]


def line_up(
    experiment: Experiment,
    methods: Mapping[str, Method],
    choices: Mapping[str, Choices],
    sizes: Sequence[int] | None = (),
) -> Lineup:
    """Random montages are of `sizes`, and of any size chosen; with None, of a split's own size.

    The baselines are wired and judged as the methods are. Where those differ, the methods' order
    has no say: the recording's reference and the usual features come first.
    """
    rules = {name: Rule.of(method.candidate.chooser) for name, method in methods.items()}
    leader = min(methods, key=lambda name: (methods[name].candidate.needs.rewires, str(name)))
    if len(set(rules.values())) > 1:
        how = f"are wired as {leader} is"
        if rules[leader].reference is None:
            how = "keep the recording's reference"
        warn(f"The selectors differ in their references, and the baselines {how}.", stacklevel=3)
    pool = np.logical_and.reduce([method.pool(experiment) for method in methods.values()])
    every_device = [device for folds in choices.values() for fold in folds for device in fold]
    every_size = {len(device.wiring) for device in every_device}.union(sizes or ())

    entries, n_random = {}, experiment.options.n_random
    for test in experiment.folds.tests:
        chosen = [Entry(name, device) for name in methods for device in choices[name][test.fold]]
        likes = {len(wiring): wiring for _, wiring in choices[leader][test.fold]}
        largest = likes[max(likes)]
        whole = wired_like(largest, np.flatnonzero(pool).tolist(), experiment.data.cap)
        baselines = [Entry(ALL, Device(_decoder_among(chosen, methods), whole))]
        for size in sorted(likes if sizes is None else every_size):
            rivals = [entry for entry in chosen if len(entry.device.wiring) == size]
            decoder = _decoder_among(rivals or chosen, methods)
            rng = np.random.default_rng([experiment.seed, test.split, size])
            like = likes.get(size, largest)
            drawn = random_wirings(
                rules[leader], like, size, experiment.data.cap, pool, n_random, rng
            )
            baselines += [Entry(RANDOM, Device(decoder, wiring)) for wiring in drawn]
        entries[test.split] = chosen + baselines
    return Lineup(methods, entries)


def score_lineup(
    experiment: Experiment, lineup: Lineup, decisions: Decisions | None = None
) -> pd.DataFrame:
    """The table of `compare_selectors`, with its ``subject`` column."""
    names, folds = experiment.data.names, experiment.folds
    kinds = [[entry.name for entry in lineup.entries[test.split]] for test in folds.tests]
    scores = score(experiment, lineup.devices(experiment), decisions, kinds)
    rows: list[dict[str, Any]] = [
        {
            "selector": name,
            "n_channels": len(device.wiring),
            "split": test.split,
            "score": scored.of_split[place],
            "channels": device.wiring.names(names),
            "test_ratio": test.ratio,
            "subject": test.subject,
            **folds.spread._asdict(),
            "reference": device.wiring.reference_in(names),
            "features": device.decoder.features.name,
            "scoring": experiment.data.task.score_name,
            "definition": experiment.meaning.name,
            **scored.columns(place),
        }
        for test, scored in zip(folds.tests, scores, strict=True)
        for place, (name, device) in enumerate(lineup.entries[test.split])
    ]
    order = [*lineup.methods, RANDOM, ALL]
    rows.sort(key=lambda row: (order.index(row["selector"]), row["n_channels"]))
    table = pd.DataFrame(rows)
    table["reference"] = pd.Series([row["reference"] for row in rows], dtype=object)
    if not any(method.candidate.needs.rewires for method in lineup.methods.values()):
        table = table.drop(columns="reference")
    if all(method.judged_on is not None for method in lineup.methods.values()):
        table = table.drop(columns="features")
    return table


def _decoder_among(entries: Sequence[Entry], methods: Mapping[str, Method]) -> Decoder:
    def precedence(entry: Entry) -> tuple[bool, bool, str]:
        method, features = methods[entry.name], entry.device.decoder.features
        is_its_own = features.given is not None and features.given is method.candidate.features
        return is_its_own, features != method.usual, features.description

    return min(entries, key=precedence).device.decoder
