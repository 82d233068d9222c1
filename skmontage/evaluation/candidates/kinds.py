"""The candidates that skmontage itself has, and which of them a user's object is."""

from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from skmontage.channels.montage import Montage
from skmontage.channels.names import find_channels, listing
from skmontage.criteria import CrossValidated
from skmontage.criteria.tailoring import steps_of
from skmontage.electrodes.selector import ElectrodeSelector, best_wirings
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.candidates.base import USUAL_SIZE, Candidate, Needs, Probe, Sample
from skmontage.evaluation.candidates.foreign import ForeignSelection
from skmontage.features.sets import AUTO, set_of
from skmontage.selectors.base import CapSettings, ChannelSelector
from skmontage.selectors.energy_ratio import EnergyRatioSelector
from skmontage.selectors.refitting import needs_of, refit


class NamedChannels(Candidate):
    """The same channels in every split."""

    @property
    def needs(self) -> Needs:
        return Needs(labels=False)

    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        data = sample.data
        kept = set(find_channels(self.chooser, data.names, what="The montage"))
        bad = data.names_of(channel for channel in sorted(kept) if not data.usable[channel])
        if bad:
            raise ValueError(
                f"{listing(bad)} is marked bad, is not a data channel, or is missing from the "
                "study to test on. Leave it out."
            )
        return [Wiring.of(kept)]

    def probe(self, size: int | None) -> Probe:
        return self.chooser

    def parameters(self, name: str) -> dict[str, Any]:
        return {}


class FirstChannels(NamedChannels):
    """The first so many. It stands in where features are wanted, and there is no selector."""

    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        usable = np.flatnonzero(sample.data.usable)
        return [Wiring.of(usable[:size]) for size in sizes or [1]]

    def probe(self, size: int | None) -> Probe:
        return size or USUAL_SIZE


class ChannelSelection(Candidate):
    """A `ChannelSelector`."""

    @cached_property
    def needs(self) -> Needs:
        selector = needs_of(self.chooser)
        is_search = isinstance(selector.criterion, CrossValidated)
        return Needs(
            cap=selector.cap,
            task=selector.task,
            labels=selector.labels,
            usefulness=not selector.reads_signals,
            signals=selector.criterion.needs_signals,
            classifier=is_search and selector.criterion.estimator is None,
            amplitudes=isinstance(self.chooser, EnergyRatioSelector),
            checkpoint=any(self.parameters("checkpoint").values()),
            channels_alike=any(self.parameters("standardise").values()),
        )

    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        if sizes and hasattr(self.chooser, "n_channels"):
            montages = self._along_path(sample, sizes)
        else:
            montages = [refit(self.chooser, *sample).selected_channels_]
        return [Wiring.of(map(sample.data.names.index, names)) for names in montages]

    def _along_path(self, sample: Sample, sizes: Sequence[int]) -> list[Sequence[str]]:
        """A search runs to its furthest size, and passes the others on its way."""
        montages: dict[int, Sequence[str]] = {}
        grows = getattr(self.chooser, "search", "") != "backward"
        for size in sorted(sizes, reverse=grows):
            if size in montages:
                continue
            fitted = refit(self.set(n_channels=size).chooser, *sample)
            if hasattr(fitted, "path_"):
                montages = {len(names): names for names in fitted.path_["channels"]} | montages
            montages[size] = fitted.selected_channels_
        # A search that ran out of time is listed at the size that it reached.
        return list({len(montages[size]): montages[size] for size in reversed(sizes)}.values())


class ElectrodeSelection(Candidate):
    """An `ElectrodeSelector`, which has one electrode more than it has channels."""

    @property
    def needs(self) -> Needs:
        return Needs(CapSettings.of(self.chooser), self.chooser.task, rewires=True)

    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        data, y, _, _, weights = sample.cut()
        counts = [size + 1 for size in sizes] or [self.chooser.n_electrodes]
        return best_wirings(self.chooser, data, y, weights, counts)

    def probe(self, size: int | None) -> Probe:
        return super().probe(size + 1 if size else self.chooser.n_electrodes)


def as_candidate(given: Any) -> Candidate:
    if isinstance(given, Candidate):
        return given
    *before, last = steps_of(given)
    if before and any(isinstance(step, ElectrodeSelector) for step in [*before, last]):
        raise ValueError(
            "Pass ElectrodeSelector on its own: what follows it goes in features and "
            "estimator, and the signals must be filtered beforehand."
        )
    if any(hasattr(step, "fit_resample") for step in before):
        raise ValueError(
            "A step that resamples cannot come before the selector, since test rows must all be "
            "kept. Pass the selector alone, and the sampler in a Pipeline as estimator."
        )
    if isinstance(last, ElectrodeSelector):
        is_left_open = set_of(last.features) == AUTO
        return ElectrodeSelection(last, features=None if is_left_open else last.features)
    if _selects(last):
        kind = ChannelSelection if isinstance(last, ChannelSelector) else ForeignSelection
        describing = list(takewhile(lambda step: not _selects(step), before))
        steps = make_pipeline(*before) if before else None
        if len(describing) == len(before):
            return kind(last, steps, steps)
        return kind(last, steps, make_pipeline(*describing) if describing else None)
    if isinstance(given, Montage):
        return NamedChannels(tuple(given.names))
    if hasattr(given, "fit") or not np.iterable(given):
        raise TypeError(
            "Expected a channel selector, a Pipeline that ends in one, or a list of names, not "
            f"{given!r}. A classifier goes in estimator."
        )
    names = (given,) if isinstance(given, str) else tuple(given)
    if not names:
        raise ValueError("The montage is empty. Name its channels, or pass a selector.")
    return NamedChannels(names)


def _selects(step: Any) -> bool:
    return hasattr(step, "get_support") or hasattr(step, "nelec")
