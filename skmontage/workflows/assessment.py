"""`assess_montage`, and the `Assessment` that it gives to a Python user."""

from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from skmontage.checks import check_number
from skmontage.evaluation.analyses.breakdown import by_subject
from skmontage.evaluation.choosing import Method
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.io.save.writing import check_writable, write_atomic
from skmontage.report.html import as_fragment
from skmontage.report.render import render
from skmontage.report.text import as_text
from skmontage.results import SelectResult
from skmontage.workflows.notes import Notes
from skmontage.workflows.select import (
    assess,
    begin_selecting,
    decoder_of,
    save_decoder,
    with_blend,
    with_report_tables,
)


@takes_options(but=())
def assess_montage(
    selector: Any,
    X: Any,
    y: ArrayLike | None = None,
    *,
    features: Any = None,
    positive: Any = None,
    cv: Any = None,
    subgroups: Any = None,
    n_permutations: int = 0,
    **options: Any,
) -> "Assessment":
    """Choose a montage, and score it on held-out data beside all channels and random ones.

    This is what ``skmontage select`` does. The montage comes from all the data. Its score comes
    from splits in which the channels are chosen again, and the classifier trained, without the
    test rows. Whatever is chosen for you is listed in the result's `notes`.

    Parameters
    ----------
    selector : selector, Pipeline or sequence of str
        A skmontage selector, another library's, a Pipeline that ends in one, or your own channels.
        A search that has no classifier of its own uses `estimator` and `scoring`.
    X : Study, array-like, DataFrame, mne.Epochs or mne.io.Raw
        The data. A Study brings its own `y`, `groups`, `sessions`, `channels` and `montage`.
    y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
        The class of each sample, or numbers to predict. Without any, the score is the share of the
        whole cap that the montage rebuilds, as it is with ``scoring="reconstruction"``.
    features : str or transformer, optional
        As in `compare_selectors`. Epochs and a Study of signals get "auto" by default. Unless
        another set is clearly better, that is "bins" if they are event-locked and last up to 1.5 s,
        and otherwise "log-power".
    positive : label, optional
        The class to detect, against all others. Where the score or the selector needs one, it is
        by default the rarer of two.
    cv : int, splitter or iterable of splits, optional
        By default five folds of `evaluation.BlockSplit`. If some class is from a single trial,
        block or recording, there is a montage but no score.
    subgroups : mapping, Series, DataFrame or array-like, optional
        Attributes such as sex or sleep stage, for `by_subgroup`: by the name of each subject, or
        in the order of the samples that are tested. A DataFrame has a column for each attribute.
    n_permutations : int, default=0
        Repeat the whole procedure this often, with the labels of whole trials or subjects
        permuted, for `p_value`. With 99, the smallest is 0.01.
    **options
        Those that every evaluation takes.

    Returns
    -------
    Assessment

    Examples
    --------
    >>> from skmontage import SeparabilitySelector, assess_montage
    >>> from skmontage.datasets import make_erp_study
    >>> study = make_erp_study(channels=19, random_state=0)
    >>> result = assess_montage(SeparabilitySelector(n_channels=3), study)
    >>> result.selected_channels, result.summary.index.tolist()
    (['Fz', 'Pz', 'O1'], ['selected', 'all', 'random'])
    """
    check_number(n_permutations, "n_permutations", Integral, min_val=0)
    settled = Options(features=features, positive=positive, cv=cv, **options)
    notes = Notes()
    with notes.taking_warnings():
        experiment, method = begin_selecting(selector, X, y, settled, notes)
        assessment = Assessment(experiment, method, notes, None, n_permutations, subgroups)
    assessment._call = f"assess_montage({' '.join(repr(selector).split())}, ...)"
    return assessment


class Assessment:
    """A montage and its held-out score, as only `assess_montage` makes them.

    Printed, it gives a verdict and the headline figures; in a notebook, the head too. It holds on
    to the data, for `by_subject`, `decoder` and `save_report`. To store a result, give `to_dict` to
    `io.save_result`.

    Attributes
    ----------
    selected_channels : list of str
        The channels to keep.
    reference : str or None
        What they are measured against. None is the recording's own reference; an
        `ElectrodeSelector` may give an electrode's name, "average" or "bipolar".
    electrodes : list of str
        What to pick from a recording: `selected_channels`, or all of an `ElectrodeSelector`'s
        electrodes, which must then be re-referenced.
    summary : DataFrame or None
        The rows "selected", "all" and "random", with the columns of `summarize_comparison`. None
        if there is no score, and `caution` then says why. Its ``definition`` says which score it
        is: "within people" is the mean of each held-out person's own.
    predictions : DataFrame or None
        A row for each tested sample of each ``split``: its ``row`` in `X` (or in `test`), its
        ``subject``, ``y`` and ``score``. That is the predicted number; or for two classes, it is
        higher for the positive one, or else the one that sorts last. Several classes or outputs
        have a ``score_<name>`` each. Where the score needs them, there are also the ``predicted``
        class, its ``probability``, the ``weight``, and the number of a person's own ``decoder``.
    by_subgroup : DataFrame or None
        With `subgroups`: the ``score`` of each, with its interval, and those of "all" and "random".
    by_channel : DataFrame or None
        Without labels: the held-out ``share`` of each channel's variance that is rebuilt, in the
        ``n_splits`` that dropped it.
    false_alarms : DataFrame or None
        For events against background in continuous recordings: see `evaluation.false_alarms`.
    p_value : float or None
        The share of permutations that score as well, with the real labels counted as one.
    caution : str
        What to know before trusting the score. Empty if there is nothing.
    notes : list of str
        The choices that were made for you, and any warnings.
    """

    _call = ""

    def __init__(
        self,
        trial: Experiment,  # these two keep the names that they were released under
        entry: Method,
        notes: Notes,
        path: Any = None,
        n_permutations: int = 0,
        subgroups: Any = None,
    ) -> None:
        self._method = entry
        self._result = result = assess(trial, entry, notes, path, n_permutations, subgroups)
        self.selected_channels = result.design.channels
        self.electrodes = result.design.picks
        self.reference = result.design.reference
        self.caution = " ".join(result.cautions)
        self.notes = list(result.notes)
        self.summary = None if result.held_out is None else result.held_out.summary
        self.predictions = None if result.held_out is None else result.held_out.predictions
        figures = {} if result.held_out is None else result.held_out.figures
        self.p_value: float | None = figures.get("permutation", {}).get("p_value")
        self.by_subgroup = figures.get("by_subgroup")
        self.by_channel = _indexed(figures.get("by_channel"))
        self.false_alarms = _indexed(figures.get("false_alarms"))

    @cached_property
    def by_subject(self) -> pd.DataFrame | None:
        """Each subject's held-out score with the "selected", "all" and "random" channels.

        It is NaN for a subject who lacks a class that the score needs. None without subjects.
        """
        if self._result.held_out is None:
            return None
        return by_subject(self._result.experiment, self._result.held_out.comparison)

    @cached_property
    def decoder(self) -> Pipeline | None:
        """The recipe that was scored, from electrodes to classifier, fitted to the whole study.

        It takes an array like the study's `X`, or Epochs or a Study that have its electrodes, in
        any order. ``decoder["electrodes"].requirements`` says what must be done to a signal first.
        It can be cloned and refitted. If `positive` is one of several classes, it predicts 1 for
        that and 0 for the others. None without labels.
        """
        return decoder_of(self._result)

    def save_decoder(self, path: str | Path) -> None:
        """Write `decoder` as a pickle. Opening one can run any code, so open none from a stranger.

        Parameters
        ----------
        path : str or Path
            The file. One that exists is replaced.
        """
        save_decoder(path, self.decoder)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data: what ``skmontage select --json`` prints."""
        result = vars(self).get("_with_report_tables") or self._with_blend  # once a report has them
        return render(result, self._call).to_dict()

    def save_report(self, path: str | Path) -> None:
        """Write the report, as one offline HTML page.

        It adds the scores of the blend, at other sizes, of known montages and under faults, which
        take some time.

        Parameters
        ----------
        path : str or Path
            The file. One that exists is replaced.
        """
        check_writable(Path(path).resolve())
        self.notes = list(self._with_report_tables.notes)
        write_atomic(path, render(self._with_report_tables, self._call).to_html())

    def __repr__(self) -> str:
        return as_text(render(self._result, self._call).page)

    def _repr_html_(self) -> str:
        return as_fragment(render(self._result, self._call).page)

    @cached_property
    def _with_blend(self) -> SelectResult:
        return with_blend(self._result)

    @cached_property
    def _with_report_tables(self) -> SelectResult:
        return with_report_tables(self._with_blend, self._method)


def _indexed(table: pd.DataFrame | None) -> Any:
    """By its first column, which JSON has as a column like the others."""
    return None if table is None else table.set_index(table.columns[0])
