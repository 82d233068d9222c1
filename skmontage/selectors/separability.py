"""Choose the channels that set the classes furthest apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from warnings import catch_warnings

import numpy as np

from skmontage.channels.constraints import Constraints
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import REGRESSION
from skmontage.channels.rules import Subset
from skmontage.checks import check_choice
from skmontage.criteria import Criterion, Riemann, Scatter, Xdawn
from skmontage.criteria.base import ordinary_class, preset_criterion
from skmontage.messages import OptionError, warn
from skmontage.selectors.subset import SubsetSelector

_FEWEST_TIMES = 32
_CRITERIA: dict[str, type[Criterion]] = {"scatter": Scatter, "xdawn": Xdawn, "riemann": Riemann}


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class SeparabilitySelector(SubsetSelector):
    """Maximise the separation of the classes. Quick, accurate, and the one to try first.

    It is `SubsetSelector` with `criteria.Scatter`, and has the attributes of both. A channel gains
    by adding signal or by cancelling another's noise, and not by repeating another's signal. No
    classifier is fitted and nothing is cross-validated.

    Parameters
    ----------
    n_channels : int or "auto", default="auto"
        "auto" keeps the fewest channels that score within `tol` of the best on the path.
    shrinkage : float or "auto", default="auto"
        In [0, 1]. "auto" shrinks the covariance more the fewer samples there are.
    criterion : {"scatter", "xdawn", "riemann"}, default="scatter"
        "scatter" is for features. The others read raw epochs: "xdawn" is the signal to
        signal-plus-noise ratio of evoked responses, and "riemann" the distance between the
        classes' spatial covariances, for band-passed oscillations.
    task : {"auto", "classification", "regression"}, default="auto"
        As in `criteria.Scatter`, which for numbers is their explained variance.
    search, tol, max_channels, constraints, costs, montage, channels, include, exclude, verbose
        As in `SubsetSelector`.

    See Also
    --------
    assess_montage : A held-out score for the chosen montage.
    ElectrodeSelector : Chooses the reference too.
    SFFSChannelSelector : A forward search that can undo an addition.

    References
    ----------
    Cecotti, Rivet et al. (2011). A robust sensor-selection method for P300 brain-computer
    interfaces. Journal of Neural Engineering 8(1):016001.

    Barachant and Bonnet (2011). Channel selection procedure using Riemannian distance for BCI
    applications. 5th International IEEE EMBS Conference on Neural Engineering.

    Pudil, Novovicova and Kittler (1994). Floating search methods in feature selection. Pattern
    Recognition Letters 15(11):1119-1125.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import SeparabilitySelector
    >>> X = np.random.default_rng(0).normal(size=(400, 4, 3))
    >>> y = np.arange(400) % 2
    >>> X[y == 1, 2:] += 0.7
    >>> SeparabilitySelector(channels=["Fz", "Cz", "O1", "O2"]).fit(X, y).selected_channels_
    ['O1', 'O2']
    """

    n_channels: int | str = "auto"
    shrinkage: float | str = "auto"
    criterion: str = "scatter"
    task: str = "auto"
    search: str = "swaps"
    tol: float = 0.005
    max_channels: int | None = 16
    constraints: Constraints | None = None
    costs: Any = "auto"
    montage: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    verbose: bool = False

    def _select(self, problem: Problem) -> Subset:
        kept = super()._select(problem)
        if (
            self.criterion == "scatter"
            and not problem.is_regression
            and are_only_oscillations(problem)
        ):
            warn(
                "These look like raw epochs, and the classes' mean waveforms do not differ, so the "
                "choice is arbitrary. For oscillations, use `criterion='riemann'`, or band power "
                "as the `features`.",
                stacklevel=3,
            )
        return kept

    def _task(self) -> str:
        if self.task == REGRESSION and self.criterion != "scatter":
            raise OptionError(f"`criterion={self.criterion!r}` needs classes. Use 'scatter'.")
        return super()._task()

    def _criterion(self) -> Criterion:
        check_choice(self.criterion, "criterion", _CRITERIA)
        return preset_criterion(_CRITERIA[self.criterion], self)


def are_only_oscillations(problem: Problem) -> bool:
    """Whether the data are signals that swing about their mean, with no class in their average."""
    values = problem.data.values
    classes = range(len(problem.classes))
    if values.ndim != 3 or values.shape[2] < _FEWEST_TIMES or len(values) <= len(classes):
        return False
    entries = problem.data.entries_of(problem.candidates)
    sample = values[:64, entries]
    level = np.square(sample.mean(axis=0)).mean()
    spread = sample.var(axis=0).mean()
    if level > spread or sample.mean(axis=2).var(axis=0).mean() > 0.25 * spread:
        return False  # they lie far from 0, or rise and fall together, as features do
    from scipy.stats import f_oneway

    for entry in entries:  # a slow response may show only in the mean of many samples
        signal = values[:, entry]
        stretches = [signal, *np.array_split(signal, 8, axis=1)]
        means = np.transpose([stretch.mean(axis=1) for stretch in stretches])
        with catch_warnings(action="ignore"):  # of constant columns
            tests = [
                f_oneway(*(table[problem.codes == code] for code in classes))
                for table in (signal, means)
            ]
        if any((test.pvalue < 0.01 / len(entries) / test.pvalue.size).any() for test in tests):
            return False
    return True
