"""All that a designer has done so far. It lives in the server, so a reload loses nothing."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.constraints import constrain, resolve_costs
from skmontage.channels.montage import Montage, changed_montage
from skmontage.channels.names import find_channels
from skmontage.channels.rules import Rules, Subset, to_masks, to_subset
from skmontage.designer.draft import Draft, Worn
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.designing.suggestions import Suggestions
from skmontage.evaluation.designing.workbench import Workbench
from skmontage.report import prose
from skmontage.report.documents.design import times_tested
from skmontage.report.page import Interval
from skmontage.results import Design
from skmontage.workflows.design import Groundwork, fixed_montage

_MOST_TRIED = 1000


class Test(NamedTuple):
    """What a montage scored on people who had no part in choosing it, by each decoder's name."""

    time: str
    worn: Worn
    scores: dict[str, Interval]
    verdict: str


class Workspace:
    """The drafts that undo passes through, the montages `tried`, one `held` to compare, and tests.

    `nested` is the score of the automatic choice, which stands in where nobody is sealed.
    `source` is any imports and then one line of Python that reads the study, if that is known.
    """

    def __init__(self, groundwork: Groundwork, source: str = "") -> None:
        self.groundwork, self.source = groundwork, source
        self.data = groundwork.bench.experiment.data
        self.names = self.data.names
        self.places = {self.names[place]: place for place in to_subset(groundwork.bench.pool)}
        self.tried: dict[Worn, float | None] = {}
        self.held: Draft | None = None
        self.tests: list[Test] = []
        self.nested: Test | None = None
        self._drafts, self._place = [self._first_draft()], 0
        self._gesture: str | None = None
        # Each reference has its own features and engines, which are large.
        self._against = lru_cache(maxsize=2)(groundwork.bench.against)
        self._suggestions = lru_cache(maxsize=2)(self._new_suggestions)
        self._cap = lru_cache(maxsize=4)(self._new_cap)

    @property
    def draft(self) -> Draft:
        return self._drafts[self._place]

    @property
    def latest_test(self) -> Test | None:
        """Of the montage as it stands."""
        return next((test for test in reversed(self.tests) if test.worn == self.draft.worn), None)

    @property
    def times_tested(self) -> str:
        return times_tested(self.groundwork.sealed is not None, len(self.tests))

    def start_from(self, draft: Draft) -> None:
        """With nothing to undo."""
        self._drafts, self._place = [draft], 0
        self.commit(draft)

    def commit(self, draft: Draft, gesture: str | None = None) -> None:
        """The changes of one `gesture`, such as a drag of a slider, are undone together."""
        self.check_reference(draft.reference)
        if draft != self.draft:
            if gesture is None or gesture != self._gesture:
                self._place += 1
            self._drafts[self._place :] = [draft]
            self._gesture = gesture
        self.add_tried([draft.worn])

    def add_tried(self, montages: Sequence[Worn]) -> None:
        new = {worn: None for worn in montages if worn.channels and worn not in self.tried}
        self.tried = dict([*self.tried.items(), *new.items()][-_MOST_TRIED:])

    def can_step(self, step: int) -> bool:
        return 0 <= self._place + step < len(self._drafts)

    def step(self, step: int) -> None:
        """Undo with -1, and redo with 1."""
        if self.can_step(step):
            self._place += step
            self._gesture = None

    def check_reference(self, reference: int | None) -> None:
        if reference is not None and not self.groundwork.bench.can_rewire:
            raise ValueError(
                "The reference cannot be changed. That takes labelled signals which were all "
                "recorded against one reference."
            )

    def bench(self, reference: int | None) -> Workbench:
        self.check_reference(reference)
        return self.groundwork.bench if reference is None else self._against(reference)

    def suggestions(self, draft: Draft) -> Suggestions:
        pinned, forbidden = tuple(sorted(draft.pinned)), tuple(sorted(draft.forbidden))
        return self._suggestions(draft.reference, pinned, forbidden, tuple(self.costs(draft)))

    def costs(self, draft: Draft) -> np.ndarray:
        costs = self.data.cap.costs
        costs[list(draft.costs)] = list(draft.costs.values())
        return costs

    def design(self, draft: Draft) -> Design:
        costs, wiring = self.costs(draft), Wiring.of(*draft.worn)
        cost = costs[list(wiring.electrodes)].sum()
        cap, is_rewired = self._cap(tuple(costs)), draft.reference is not None
        return Design(cap, wiring, is_rewired, cost, self.data.read_against)

    def broken_rules(self, draft: Draft) -> list[str]:
        """The constraints that bind the automatic choices, and that this montage breaks."""
        pool, constraints = self.groundwork.bench.pool, self.groundwork.selector.constraints
        free = Rules(pool, np.zeros_like(pool))
        rules = constrain(free, constraints, self.data.cap, self.costs(draft), self.names)
        (mask,) = to_masks([draft.worn.channels], len(self.names))
        return [rule.label.strip("`") for rule in rules.linear if not rule.holds(mask)]

    def names_of(self, channels: frozenset[int] | Subset) -> list[str]:
        return [self.names[channel] for channel in sorted(channels)]

    def named(self, worn: Worn) -> dict:
        reference = None if worn.reference is None else self.names[worn.reference]
        return {"channels": self.names_of(worn.channels), "reference": reference}

    def as_selector(self, worn: Worn) -> Any:
        return fixed_montage(**self.named(worn))

    def in_words(self, worn: Worn) -> str:
        if not worn.channels:
            return "none"
        return prose.worn(self.design(Draft(frozenset(worn.channels), worn.reference)))

    def _first_draft(self) -> Draft:
        """With the selector's own pins, bans and costs."""
        selector, cap = self.groundwork.selector, self.data.cap
        pinned = frozenset(find_channels(selector.include or (), self.names, what="`include`"))
        banned = frozenset(find_channels(selector.exclude or (), self.names, what="`exclude`"))
        costs = resolve_costs(selector.costs, cap, self.names)
        usable = self.places.values()
        changed = {place: costs[place] for place in usable if costs[place] != cap.costs[place]}
        return Draft(pinned=pinned, forbidden=banned.intersection(usable), costs=changed)

    def _new_suggestions(
        self, reference: int | None, pinned: Subset, forbidden: Subset, costs: tuple[float, ...]
    ) -> Suggestions:
        return Suggestions(self.bench(reference), pinned, forbidden, np.array(costs))

    def _new_cap(self, costs: tuple[float, ...]) -> Montage:
        cap = self.data.cap
        return cap if np.array_equal(costs, cap.costs) else changed_montage(cap, costs=costs)
