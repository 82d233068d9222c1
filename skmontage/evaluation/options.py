"""The options that every evaluation takes, listed and described once."""

import inspect
import re
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from skmontage.checks import check_choice, check_number
from skmontage.execution.progress import progress_bar, run_all
from skmontage.study import Study

CALIBRATIONS = ("none", "unlabelled", "subject")
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """How data are split, described and scored. The same options give the same score everywhere.

    Parameters
    ----------
    groups : array-like of shape (n_samples,), optional
        The subject of each sample. The selectors get those of their training rows.
    sessions : array-like of shape (n_samples,), optional
        The run or recording of each sample. Splits keep subjects whole, or else sessions, or else
        trials.
    sample_weight : array-like of shape (n_samples,), optional
        How much each sample counts, in the choice, in the training and in the score. A whole
        number counts as that many copies. A selector or model that takes no weights refuses
        fractions. The samples of `test` count once each.
    channels : sequence of str, optional
        A name for each entry along axis 1. By default the selectors', or else those in `X`.
    montage : Montage, mne.channels.DigMontage, str, mapping or array, optional
        Positions and costs. By default the selector's, the data's, or those of the names.
    features : str or transformer, optional
        What signals become first: "bins", "log-power", "relative-power", "spectral", "short",
        "spectrum", "covariances", "time", "raw", or a transformer that keeps channels apart, which
        is refitted in each split. "auto" picks a set within each split's training rows. By default
        a Pipeline is judged on its own steps, a Study of signals gets "auto", and other input is
        taken as it is, with a warning if that gives raw samples to a linear model.
    estimator : classifier, regressor or str, optional
        By default "lda": a StandardScaler and LDA with Ledoit-Wolf shrinkage; for numbers, "ridge".
        Other classifiers are "logistic", "ridge", "naive-bayes", "bayes-mog" and "lightgbm".
        "blend" is the mean of three decoders, for classes or numbers, which describe signals in
        their own ways unless `features` are named. A search that has no classifier of its own
        uses the one that is given here; with "blend", it uses the default.
    scoring : str or scorer, default="roc_auc"
        With more than two classes, "roc_auc" is the mean of the one-against-rest AUCs. With numbers
        it stands for "r2". "reconstruction" is the share of the whole cap that a montage rebuilds.
    positive : label, optional
        The class to detect, against all others.
    cv : int, splitter or iterable of splits, default=5
        A number means the folds of `BlockSplit`: they keep each of `groups` whole, or else each
        recording or trial, and no training window is near a test window.
    calibration : {"none", "unlabelled", "subject"}, default="none"
        What the decoder knows of a test person; the montage always comes from other people. With
        "unlabelled", each person's features are standardised by their own mean and spread. With
        "subject", each has decoders of their own, trained on their other sessions or on other
        stretches of time, and a split's score is the mean over its people.
    test : Study, optional
        Choose and train on all of `X`, and test on this, in place of `cv`. Channels are matched
        by name, and each of its subjects is a split.
    flatten : bool, default=True
        Hand `estimator` a 2-D array. False keeps epochs 3-D, as they are anyway for one that
        starts with a step of pyRiemann's or MNE's, and for a network that has a number of channels.
    n_random : int, default=20
        How many distinct random montages to score for each size and split. They obey no
        constraints. Fewer save time with a costly `estimator`.
    random_state : int or RandomState, default=0
        Seeds the random montages, faults and permutations.
    n_jobs : int, optional
        How many threads or joblib workers share the fits. By default one; -1 is all cores.
    verbose : bool, default=False
        Show progress bars from the start, and keep them. Otherwise they appear after two seconds,
        in a terminal or a notebook.
    """

    groups: ArrayLike | None = None
    sessions: ArrayLike | None = None
    sample_weight: ArrayLike | None = None
    channels: Sequence[str] | None = None
    montage: Any = None
    features: Any = None
    estimator: Any = None
    scoring: Any = "roc_auc"
    positive: Any = None
    cv: Any = 5
    calibration: str = "none"
    test: Study | None = None
    flatten: bool = True
    n_random: int = 20
    random_state: Any = 0
    n_jobs: int | None = None
    verbose: bool = False
    # No option, but the clock of the progress bars: many short steps also make a long wait.
    started: float = field(default_factory=time.monotonic, init=False, repr=False)

    def __post_init__(self) -> None:
        check_choice(self.calibration, "calibration", CALIBRATIONS)
        check_number(self.n_random, "n_random", Integral, min_val=1)

    def bar(self, unit: str, label: str, **options: Any) -> Any:
        return progress_bar(self.verbose, unit, label, self.started, **options)

    def run_all(self, function: Callable[..., Any], tasks: Sequence[Any], label: str) -> list[Any]:
        return run_all(function, tasks, self.n_jobs, self.verbose, label, self.started)


def takes_options(but: Collection[str] = ("n_random",)) -> Callable[[_Function], _Function]:
    """Spell out a function's ``**options`` in its signature and its docstring, for `help`."""

    def spell_out(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *parameters, _ = signature.parameters.values()
        options = inspect.signature(Options).parameters
        added = [name for name in options if name not in signature.parameters and name not in but]
        parameters += [options[name] for name in added]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)

        descriptions = "".join(map(_description, added))
        text = inspect.getdoc(function) or ""
        function.__doc__ = re.sub(r"\*\*options\n(?: .*\n)+", lambda _: descriptions, text)
        return function

    return spell_out


def _description(option: str) -> str:
    entry = re.search(rf"^{option} : .*\n(?: .*\n)+", f"{inspect.getdoc(Options)}\n", re.M)
    return entry[0] if entry else ""  # python -OO drops docstrings
