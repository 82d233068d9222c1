"""Choose a number of electrodes, with the reference among them."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED, WARN
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.columns import Label
from skmontage.channels.constraints import Constraints
from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.gateway import epochs_info, is_raw, refuse_raw
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import read_weights, repeated
from skmontage.channels.layout import fit_input, transform_input
from skmontage.channels.names import find_channels, listing, sites_of
from skmontage.channels.transformer import ChannelTransformer
from skmontage.checks import check_number
from skmontage.criteria.scatter import inflation_of
from skmontage.electrodes.describer import Describer
from skmontage.electrodes.searches import Found, Searches
from skmontage.electrodes.wiring import AVERAGE, BIPOLAR, Wiring, within_reach
from skmontage.execution.progress import progress_bar
from skmontage.messages import OptionError
from skmontage.search.feasibility import require_feasible
from skmontage.selectors.base import CapSettings
from skmontage.selectors.separability import are_only_oscillations

CHOOSE = "choose"
_REFINED = 3  # references whose montage is improved by exchanges, after a forward search of all


class ElectrodeSelector(ChannelTransformer):
    """Choose every electrode on the head, the reference too, and return the device's signals.

    A voltage is a difference, so `n_electrodes` give one channel fewer. A montage is scored by
    `criteria.Scatter`, on the `features` of the signals as the device would record them.
    `transform` also takes an mne.io.Raw that has the electrodes, and gives all of it as
    (n_times, n_channels).

    Parameters
    ----------
    n_electrodes : int
        Two or more. The ground is not counted.
    features : transformer or str, optional
        What the decoder will see of each channel, such as ``TimeBins()``,
        ``SpectralFeatures(sfreq)`` or the name of a set. By default time bins; or log band power,
        for `mne.Epochs` of over 1.5 s. An evaluation gives it its own.
    reference : str or None, default="choose"
        - ``"choose"``: the best electrode. The recording's own reference stays unless another is
          two standard errors better, or the data are average-referenced.
        - A channel's name: that electrode.
        - None: the recording's own, which counts as one electrode at the lowest cost.
        - ``"average"``: the mean of the kept electrodes. The last one's channel follows from the
          others, and is left out.
        - ``"bipolar"``: pairs that join up all the kept electrodes.
    task : {"auto", "classification", "regression"}, default="auto"
        As in `criteria.Scatter`.
    max_length : float, optional
        The greatest distance in metres between the two electrodes of a channel. It rules out the
        recording's own reference, whose place is not known.
    constraints, costs, include, exclude
        As in `SubsetSelector`. They apply to all the electrodes, the reference among them.
    montage, channels
        As in `SubsetSelector`.

    Attributes
    ----------
    reference_ : str or None
        An electrode's name, "average" or "bipolar". None is the recording's own reference.
    selected_channels_ : list of str
        The channels of the output: each electrode but the reference, or pairs such as "C3-Cz".
    electrodes_ : list of str
        The electrodes to wear. The recording's own reference has no name, and is not listed.
    separation_, cost_ : float
    channel_names_ : list of str
    montage_ : Montage

    See Also
    --------
    SeparabilitySelector : Keeps channels as they were recorded.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import ElectrodeSelector
    >>> rng, y = np.random.default_rng(0), np.arange(200) % 2
    >>> X = rng.normal(size=(200, 4, 16)) + 5 * rng.normal(size=(200, 1, 16))  # a noisy reference
    >>> X[y == 1] += np.array([[-0.5], [0], [0.5], [0]])
    >>> select = ElectrodeSelector(n_electrodes=2, channels=["Fz", "Cz", "Pz", "Oz"]).fit(X, y)
    >>> select.electrodes_, select.transform(X).shape
    (['Fz', 'Pz'], (200, 1, 16))
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": UNUSED, "sample_weight": WARN}

    def __init__(
        self,
        *,
        n_electrodes: int,
        features: Any = None,
        reference: str | None = CHOOSE,
        task: str = "auto",
        max_length: float | None = None,
        constraints: Constraints | None = None,
        costs: Any = "auto",
        montage: Any = None,
        channels: Sequence[str] | None = None,
        include: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
    ) -> None:
        self.n_electrodes = n_electrodes
        self.features = features
        self.reference = reference
        self.task = task
        self.max_length = max_length
        self.constraints = constraints
        self.costs = costs
        self.montage = montage
        self.channels = channels
        self.include = include
        self.exclude = exclude

    def fit(
        self, X: Any, y: ArrayLike | None = None, groups: Any = None, sample_weight: Any = None
    ) -> Self:
        """Choose the electrodes and the reference.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), or mne.Epochs
            Signals against one common reference. 2-D input has one sample an epoch.
        y : array-like of shape (n_epochs,) or (n_epochs, n_outputs)
            Class labels, or numbers to predict.
        groups : None
            Ignored. It is there for scikit-learn's pipelines.
        sample_weight : array-like of shape (n_epochs,), optional
            A whole number counts as that many copies of the epoch.

        Returns
        -------
        self
        """
        self.__dict__.pop("electrodes_", None)  # a failed refit must not look fitted
        refuse_raw(X, type(self).__name__)
        cap = CapSettings.of(self)
        data = fit_input(self, X, cap.channels, exclude=cap.exclude)
        problem, costs = self._problem(data, y, read_weights(sample_weight, len(data.values)))
        info = epochs_info(X)
        is_blind = self.features is None and info is None and not problem.is_regression
        if is_blind and are_only_oscillations(problem):
            warn(
                "Without a sampling rate the electrodes are chosen by time bins, but the classes' "
                "mean waveforms do not differ. For rhythms, give features=SpectralFeatures(sfreq).",
                stacklevel=2,
            )
        sfreq = None if info is None else info["sfreq"]
        best = self._search(problem, costs, [self.n_electrodes], sfreq)
        self.separation_, self._wiring = best[self.n_electrodes]
        self.montage_ = problem.montage
        self.channel_names_ = data.names
        self.reference_ = self._wiring.reference_in(data.names)
        self.selected_channels_ = list(self._wiring.names(data.names))
        self.cost_ = cost_of(self._wiring, costs, problem.rules.allowed)
        self.electrodes_ = list(data.names_of(self._wiring.electrodes))
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The names of the channels along axis 1 of the output.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names along axis 1 of the input, as scikit-learn passes them. By default those of
            `fit`.
        """
        check_is_fitted(self)
        if input_features is not None:
            self._check_input_features(input_features)
        return np.asarray(self.selected_channels_, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "electrodes_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _transform(self, X: Any) -> tuple[np.ndarray, list[Label]]:
        electrodes = self._wiring.electrodes
        if is_raw(X):
            worn = self._worn_in(X)
        else:
            worn = transform_input(self, X, np.isin(range(len(self.channel_names_)), electrodes))
        places = {electrode: place for place, electrode in enumerate(electrodes)}
        signals = self._wiring.renumbered(places).signals(worn)
        return signals, [(name, None) for name in self.selected_channels_]

    def _worn_in(self, raw: Any) -> np.ndarray:
        """Of shape (n_times, n_electrodes). No stretch is left out, so the times stay true."""
        picks = find_channels(self.electrodes_, raw.ch_names, what="X lacks an electrode to wear")
        bad = [raw.ch_names[pick] for pick in picks if raw.ch_names[pick] in raw.info["bads"]]
        if bad:
            warn(f"{listing(bad)} is marked bad in X, but the montage needs it.", stacklevel=4)
        return raw.get_data(picks=picks, verbose="error").T

    def _problem(
        self, data: ChannelData, y: Any, weights: np.ndarray | None
    ) -> tuple[Problem, np.ndarray]:
        check_number(self.n_electrodes, "n_electrodes", Integral, min_val=2)
        if self.max_length is not None:
            check_number(self.max_length, "max_length", Real, min_val=0)
        if data.values.shape[1] != len(data.names) or data.are_matrices or data.values.ndim > 3:
            raise ValueError(
                "ElectrodeSelector needs the signals themselves, (epochs, channels, times), to "
                "subtract one from another. Give what describes them as its features."
            )
        pairs = [name for name in data.names if len(sites_of([name])[0]) == 2]
        if len({sites[1] for sites in sites_of(pairs) if sites}) > 1:
            raise ValueError(
                f"ElectrodeSelector needs one common reference, but {listing(pairs, 3)} are "
                "bipolar. Choose among them with another selector."
            )
        if weights is not None:
            data, y, weights = repeated(data, weights > 0, y, weights)
        cap = CapSettings.of(self)
        problem = Problem.of(
            data,
            y,
            None,
            labels_for=type(self).__name__,
            montage=cap.montage,
            include=cap.include,
            task=self.task,
            weights=weights,
        )
        return problem.under(self.constraints, self.costs)

    def _search(
        self, problem: Problem, costs: np.ndarray, sizes: Sequence[int], sfreq: float | None
    ) -> dict[int, Found]:
        if self.max_length is not None and self.reference in (None, AVERAGE):
            raise OptionError(
                "`max_length` is between two electrodes, so it cannot go with "
                f"`reference={self.reference!r}`."
            )
        reach = within_reach(problem.montage, problem.rules.allowed, self.max_length)
        searches = Searches(problem, Describer(self.features, problem.data, sfreq), reach)
        if self.reference in (AVERAGE, BIPOLAR):
            found = searches.grown(str(self.reference), sizes)
        elif self.reference == CHOOSE:
            found = self._with_best_reference(searches, costs, sizes)
        elif self.reference is None:
            if problem.data.is_average_referenced:
                raise OptionError(
                    "The data are average-referenced, which takes the whole cap, so "
                    "`reference=None` cannot be built. Use `reference='choose'`."
                )
            found = self._as_recorded(searches, costs, sizes)
        else:
            (fixed,) = find_channels([self.reference], problem.data.names, what="`reference`")
            if not problem.rules.allowed[fixed]:
                raise OptionError(f"`reference={self.reference!r}` is excluded, bad or flat.")
            found = searches.against(fixed, problem.rules, sizes, "swaps")
        if not found:
            self._explain_failure(problem, min(sizes))
        return found

    def _as_recorded(self, searches: Searches, costs: np.ndarray, sizes: Any) -> dict[int, Found]:
        problem = searches.problem
        constraints = self.constraints
        rules = problem.rules
        if constraints is not None and constraints.budget is not None:
            left = constraints.budget - costs[problem.candidates].min()
            if left <= 0:
                return {}
            unruled = replace(problem, rules=replace(rules, linear=(), couples=()))
            rules = unruled.under(replace(constraints, budget=left), self.costs)[0].rules
        return searches.against(None, rules, sizes, "swaps")

    def _with_best_reference(
        self, searches: Searches, costs: np.ndarray, sizes: Any
    ) -> dict[int, Found]:
        problem = searches.problem
        references = progress_bar(False, "reference", iterable=problem.candidates.tolist())
        by_reference = {
            reference: searches.against(reference, problem.rules, sizes, "forward")
            for reference in references
        }
        best: dict[int, Found] = {}
        for size in sizes:
            tried = {
                reference: path[size] for reference, path in by_reference.items() if size in path
            }
            leading = sorted(tried, key=lambda reference: -_merit(tried[reference]))[:_REFINED]
            if size > 2:
                paths = [searches.against(one, problem.rules, [size], "swaps") for one in leading]
                finalists = [path[size] for path in paths if size in path]
            else:
                finalists = [tried[reference] for reference in leading]
            if finalists:
                best[size] = max(finalists, key=_merit)
        if self.max_length is None and not problem.data.is_average_referenced:
            # Among so many references one is always a little better, by chance.
            noise = inflation_of(problem)
            for size, recorded in self._as_recorded(searches, costs, sizes).items():
                enough = recorded.separation + 2 * np.sqrt(recorded.separation * noise)
                if size not in best or best[size].separation <= enough:
                    best[size] = recorded
        return best

    def _explain_failure(self, problem: Problem, size: int) -> None:
        most = len(problem.candidates)
        if size > most:
            raise OptionError(
                f"`n_electrodes={size}`, but `X` has only {most} to choose from. Ask for fewer.",
                python=f" X has {problem.data.values.shape[1]} feature(s) along axis 1.",
            )
        if problem.rules.required.sum() > size:
            raise OptionError(f"`n_electrodes={size}`, but `include` names more. Raise it.")
        require_feasible(problem.rules.of_size(size))
        fix = "Raise `max_length`" if self.max_length is not None else "Use `reference='choose'`"
        raise OptionError(
            f"No montage of {size} electrodes was found with `reference={self.reference!r}`. "
            f"{fix}, or ask for less."
        )


def wiring_of(selector: ElectrodeSelector) -> Wiring:
    """The wiring that a fitted selector has chosen, by the indices of its `channel_names_`."""
    return selector._wiring


def best_wirings(
    selector: ElectrodeSelector, data: ChannelData, y: Any, weights: Any, sizes: Sequence[int]
) -> list[Wiring]:
    """The best at each of those numbers of electrodes that can be met, from one search."""
    data = data.without(CapSettings.of(selector).exclude)
    best = selector._search(*selector._problem(data, y, weights), sizes, None)
    return [best[size].wiring for size in sorted(best)]


def cost_of(wiring: Wiring, costs: np.ndarray, allowed: np.ndarray) -> float:
    """The recording's own reference counts as the cheapest of the allowed electrodes."""
    unseen = costs[allowed].min() if wiring.reference is None else 0
    return float(costs[list(wiring.electrodes)].sum() + unseen)


def _merit(found: Found) -> float:
    """Rounded, since two electrodes give the same channel whichever is the reference."""
    return round(found.separation, 9)
