"""What the selectors would make of a montage that a person has begun."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from skmontage.channels.constraints import pair_indices
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset, to_masks, to_subset
from skmontage.criteria.channelwise.usefulness import checked_usefulness, logistic_usefulness
from skmontage.evaluation.candidates.base import Sample
from skmontage.evaluation.candidates.kinds import ChannelSelection
from skmontage.evaluation.choosing import Method, sample_for
from skmontage.evaluation.designing.workbench import Workbench
from skmontage.messages import OptionError
from skmontage.search.front import Front, exact_front
from skmontage.selectors.mip import MIPChannelSelector


class Suggestions:
    """Choices from all of a workbench's rows, under its selector's constraints.

    `costs` has one for each channel of the cap.
    """

    def __init__(
        self, bench: Workbench, pinned: Subset, forbidden: Subset, costs: np.ndarray
    ) -> None:
        self.bench = bench
        self._pinned, self._forbidden, self._costs = pinned, forbidden, costs
        self._shares: np.ndarray | None = None
        self._front = lru_cache(maxsize=4)(self._exact_front)

    @property
    def method(self) -> Method:
        """The workbench's, with the pinned and the forbidden channels, and the costs."""
        return self._method(self._pinned, self._forbidden)

    def best(self, sizes: Sequence[int] = ()) -> list[Subset]:
        """The selector's choice at each size, or else at the size that it recommends."""
        return self._choose(self.method, sizes)

    def completed(self, kept: Subset, size: int) -> Subset:
        """The best montage of that size that holds `kept`; or if that is larger, that it holds."""
        if size >= len(kept):
            return self._choose(self._method(kept, self._forbidden), [size])[0]
        others = np.setdiff1d(np.flatnonzero(self.bench.pool), kept).tolist()
        return self._choose(self._method(self._pinned, others), [size])[0]

    def cheapest(self, alpha: float, lam: float) -> Subset:
        """As `MIPChannelSelector` would choose. Without constraints, it is only looked up."""
        if self.bench.experiment.data.task.is_unlabelled:
            raise OptionError("The integer program needs labels, and this study has none.")
        settings = self.method.candidate.chooser.get_params()
        mask = None if settings["constraints"] else self._front(lam).reaching(alpha)
        if mask is not None:
            return to_subset(mask)
        shared = ["include", "exclude", "costs", "constraints", "montage"]
        task = self.bench.experiment.data.task.kind
        selector = MIPChannelSelector(alpha=alpha, lam=lam, task=task)
        selector.set_params(**{key: settings[key] for key in shared})
        return self._choose(replace(self.method, candidate=ChannelSelection(selector)), ())[0]

    def _exact_front(self, lam: float) -> Front:
        problem = self._problem()
        if self._shares is None:
            usefulness = checked_usefulness(logistic_usefulness(problem), problem)
            totals = problem.counts @ usefulness
            self._shares = totals / totals.sum()
        rules = replace(problem.rules, required=to_masks([self._pinned], len(self._costs))[0])
        return exact_front(self._shares, self._costs, pair_indices(problem.montage), lam, rules)

    def _problem(self) -> Problem:
        data = self.bench.experiment.data
        channels, y, _, _, weights = self._sample(self.method)
        return Problem.of(
            channels.without(channels.names_of(self._forbidden)),
            y,
            None,
            labels_for="the integer program",
            montage=data.cap,
            include=(),
            task=data.task.kind,
            weights=weights,
        )

    def _method(self, include: Sequence[int], exclude: Sequence[int]) -> Method:
        data, method = self.bench.experiment.data, self.bench.method
        settings: dict[str, Any] = {
            "include": data.channels.names_of(include),
            "exclude": data.channels.names_of(exclude),
            "costs": dict(zip(data.names, self._costs.tolist(), strict=True)),
            "montage": data.cap,
        }
        if len(include) > method.candidate.chooser.max_channels:
            settings["max_channels"] = len(include)
        return replace(method, candidate=method.candidate.set(**settings))

    def _choose(self, method: Method, sizes: Sequence[int]) -> list[Subset]:
        wirings = method.candidate.wirings(self._sample(method), sizes)
        return [wiring.measured for wiring in wirings]

    def _sample(self, method: Method) -> Sample:
        experiment = self.bench.experiment
        return sample_for(experiment, method.candidate, method.source(experiment, None), None)[1]
