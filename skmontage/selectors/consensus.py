"""Select within each subject, and keep the channels that the subjects agree on."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from statistics import median_low
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import varies
from skmontage.channels.names import listing
from skmontage.channels.rules import Rules
from skmontage.criteria.base import ordinary_class
from skmontage.execution.progress import run_all
from skmontage.messages import warn
from skmontage.search.feasibility import find_feasible, require_feasible
from skmontage.selectors.base import CapSettings, ChannelSelector, set_known, top_channels
from skmontage.selectors.energy_ratio import EnergyRatioSelector
from skmontage.selectors.refitting import Part, refit
from skmontage.selectors.separability import SeparabilitySelector


@ordinary_class
@dataclass(eq=False, repr=False)
class ConsensusSelector(ChannelSelector):
    """Fit a selector to each subject alone, and keep the channels with most votes (Hild et al.).

    `EnergyRatioSelector` is pooled by its mean ratio instead. Equal votes are told apart by the
    subjects' own rankings, then by name. The kept montage obeys the selector's `constraints`.

    The subjects are the `groups` given to `fit`. Without them there is one voter: `fit` warns,
    the selector sees all samples at once, and `stability_` is NaN.

    Parameters
    ----------
    selector : channel selector, optional
        By default `SeparabilitySelector`.
    n_channels : int, optional
        How many channels to keep, and how many each subject votes for unless `selector` has a
        number of its own. By default the median of the subjects' montage sizes.
    montage : Montage, mne.channels.DigMontage, str, mapping or array, optional
        Positions, costs and mirror pairs, as in `SubsetSelector`.
    channels : sequence of str, optional
        A name for each entry along axis 1. This and `montage` default to those of `selector`.
    include, exclude : sequence of str, optional
        Channels to keep always, and never, besides those that `selector` names.
    n_jobs : int, optional
        Subjects to fit at once.
    verbose : bool, default=False
        Show a progress bar from the start. Otherwise one appears after two seconds, in a terminal
        or a notebook, unless the fit is part of another search.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    votes_ : DataFrame of bool
        A row for each subject and a column for each channel.
    frequencies_ : ndarray of shape (n_channels_in,)
        The share of subjects that chose each channel.
    scores_ : ndarray of shape (n_channels_in,)
        What ranks the channels: `frequencies_`, or the mean energy ratio. NaN for channels that
        could not be chosen.
    stability_ : float
        The index of Nogueira et al. (2018): 1 if all subjects agree, about 0 for random
        montages. Included and excluded channels do not count. NaN if there was no choice.

    See Also
    --------
    SeparabilitySelector : A quick choice that fits no classifier.
    viz.plot_scalp_map : Draws the votes.

    References
    ----------
    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Nogueira, Sechidis and Brown (2018). On the stability of feature selection algorithms. Journal
    of Machine Learning Research 18(174):1-54.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import ConsensusSelector
    >>> X = np.random.default_rng(0).normal(size=(400, 4, 3))
    >>> y, subjects = np.arange(400) % 2, np.arange(400) // 100
    >>> X[y == 1, 2] += 1
    >>> vote = ConsensusSelector(n_channels=1, channels=["Fz", "Cz", "Pz", "Oz"])
    >>> vote.fit(X, y, groups=subjects).selected_channels_, vote.stability_
    (['Pz'], 1.0)
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": True}

    selector: ChannelSelector | None = None
    _: KW_ONLY
    n_channels: int | None = None
    montage: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    n_jobs: int | None = None
    verbose: bool = False

    def _inner(self) -> ChannelSelector:
        if not isinstance(self.selector, ChannelSelector | None):
            raise TypeError(
                "selector must be a skmontage channel selector, such as SeparabilitySelector(), "
                f"not {self.selector!r}. In a Pipeline, put the other steps before the vote."
            )
        return SeparabilitySelector() if self.selector is None else self.selector

    def _cap_settings(self) -> CapSettings:
        outer, inner = super()._cap_settings(), self._inner()._cap_settings()
        return CapSettings(
            inner.channels if outer.channels is None else outer.channels,
            inner.montage if outer.montage is None else outer.montage,
            outer.include + inner.include,
            outer.exclude + inner.exclude,
        )

    def _criterion(self) -> Any:
        return self._inner()._criterion()

    def _needs_labels(self) -> bool:
        return self._inner()._needs_labels()

    def _task(self) -> str:
        return self._inner()._task()

    def _uses_weights(self) -> bool:
        return self._inner()._uses_weights()

    def _reads_signals(self) -> bool:
        return self._inner()._reads_signals()

    def _select(self, problem: Problem) -> np.ndarray:
        size = None if self.n_channels is None else problem.check_size(self.n_channels)
        subjects = _rows_by_subject(problem)
        voters = self._fit_voters(problem, subjects)
        votes = np.array([voter.channel_mask_ for voter in voters])
        rules = problem.rules
        self.votes_ = pd.DataFrame(votes, list(subjects), problem.data.names)
        self.frequencies_ = votes.mean(axis=0)
        self.stability_ = _stability(votes[:, rules.allowed & ~rules.required])

        evidence = pd.DataFrame(map(_evidence, voters))
        by_mean = isinstance(voters[0], EnergyRatioSelector)
        self.scores_ = np.where(
            rules.allowed, evidence.mean() if by_mean else self.frequencies_, np.nan
        )
        if hasattr(voters[0], "costs_"):
            rules = problem.under(voters[0].constraints, voters[0].costs)[0].rules
        mean_ranks = evidence.rank(axis=1, na_option="top").mean()
        order = np.lexsort((np.array(problem.data.names), -mean_ranks, -self.scores_))
        return self._elect(order, rules, size or median_low(votes.sum(axis=1).tolist()))

    def _fit_voters(self, problem: Problem, subjects: dict[Any, np.ndarray]) -> list[Any]:
        settings = {"include": self._cap_settings().include, "montage": self.montage_}
        voter = set_known(clone(self._inner()), **settings)
        if self.n_channels is not None and not isinstance(voter.n_channels, Integral):
            voter.set_params(n_channels=self.n_channels)
        data = replace(problem.data, usable=problem.rules.allowed)
        tasks = [
            (voter, data, problem.y, None, Part(rows, f"subject {subject}"), problem.weights)
            for subject, rows in subjects.items()
        ]
        return run_all(refit, tasks, self.n_jobs, self.verbose, "Voting")

    def _elect(self, order: np.ndarray, rules: Rules, size: int) -> np.ndarray:
        """The first `size` channels in `order`, or else the valid montage with the most votes."""
        places = np.argsort(order)
        if not rules.linear:
            return top_channels(-places, rules, size)
        require_feasible(rules.of_size(size))
        # Places break ties: all of them together are worth less than one vote.
        votes = self.votes_.to_numpy().sum(axis=0) * size * len(places)
        mask = find_feasible(rules.of_size(size), 1.0 * votes - places)
        assert mask is not None
        return np.flatnonzero(mask)


def _rows_by_subject(problem: Problem) -> dict[Any, np.ndarray]:
    groups = np.zeros(len(problem.data.values), int) if problem.groups is None else problem.groups
    subjects = {subject: np.flatnonzero(groups == subject) for subject in np.unique(groups)}
    if len(subjects) == 1:
        warn(
            "ConsensusSelector sees one subject, so there is nothing to vote on. Say whose each "
            "sample is, or use another selector.",
            python=" Pass fit(X, y, groups=...); in a Pipeline without routing, step__groups.",
            stacklevel=5,
        )
    if len(problem.codes):
        lone = [name for name, rows in subjects.items() if not varies(np.asarray(problem.y)[rows])]
        if lone:
            raise ValueError(
                f"Only 1 {'value' if problem.is_regression else 'class'} occurs in subject(s) "
                f"{listing(lone)}, and a vote needs two to tell apart."
                " Drop those subjects, or use the selector alone on the pooled samples."
            )
    return subjects


def _evidence(voter: Any) -> np.ndarray:
    """A value a channel: its score, or else how many of the search's best subsets hold it."""
    if hasattr(voter, "scores_"):
        return voter.scores_
    if hasattr(voter, "channel_shares"):
        return voter.channel_shares().to_numpy()
    subsets = voter.path_["channels"] if hasattr(voter, "path_") else []
    return np.array([sum(name in subset for subset in subsets) for name in voter.channel_names_])


def _stability(votes: np.ndarray) -> float:
    """One minus the variance of the votes, over what random montages of these sizes would give."""
    if len(votes) < 2 or votes.all() or not votes.any():
        return np.nan
    return float(1 - votes.var(axis=0, ddof=1).mean() / votes.var())
