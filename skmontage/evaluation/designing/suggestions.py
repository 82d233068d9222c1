"""What the selectors would make of a montage that a person has begun."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from skmontage.channels.rules import Subset, to_subset
from skmontage.evaluation.candidates.base import Sample
from skmontage.evaluation.choosing import Method, sample_for
from skmontage.evaluation.designing.workbench import Workbench
from skmontage.messages import OptionError
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.selectors.mip_path import Path


class Suggestions:
    """Choices from all of a workbench's rows, under its selector's constraints.

    `costs` has one for each channel of the cap.
    """

    def __init__(
        self, bench: Workbench, pinned: Subset, forbidden: Subset, costs: np.ndarray
    ) -> None:
        self.bench = bench
        self._pinned, self._forbidden, self._costs = pinned, forbidden, costs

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
        """As `MIPChannelSelector` would choose. Mostly that is only looked up, in its front."""
        if self.bench.experiment.data.task.is_unlabelled:
            raise OptionError("The integer program needs labels, and this study has none.")
        return to_subset(self._path.at(alpha=alpha, lam=lam).channel_mask_)

    @cached_property
    def _path(self) -> Path:
        method = self.method
        settings = method.candidate.chooser.get_params()
        shared = ["include", "exclude", "costs", "constraints", "montage"]
        selector = MIPChannelSelector(task=self.bench.experiment.data.task.kind)
        selector.set_params(**{key: settings[key] for key in shared})
        return Path(selector, self._sample(method))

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
