"""Choose a montage, and score it on people it has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from skmontage.channels.montage import Montage, changed_montage
from skmontage.channels.names import counted
from skmontage.checks import check_number
from skmontage.evaluation import summarize_comparison, summarize_robustness
from skmontage.evaluation.breakdown import by_channel, by_subgroup, read_subgroups
from skmontage.evaluation.comparison import compare
from skmontage.evaluation.electrode_faults import strike
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.known_montages import score_known_montages
from skmontage.evaluation.permutation import permutation_test
from skmontage.evaluation.tradeoffs import solve_path
from skmontage.evaluation.trial import Trial
from skmontage.io.save.writing import check_writable, write_atomic
from skmontage.messages import Message, quoted
from skmontage.report.breakdown import channels_section, subgroups_section, subjects_section
from skmontage.report.choices import alpha_section, nearest_setting, size_section
from skmontage.report.html import as_fragment
from skmontage.report.montage import (
    MOST_PAIRS,
    held_out_section,
    known_section,
    montage_facts,
    montage_section,
    robustness_section,
)
from skmontage.report.page import Page, Section
from skmontage.report.text import as_text
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.study import Study
from skmontage.workflows import analysis
from skmontage.workflows.methods import method_name
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.outcome import Outcome

_OTHER_ALPHAS = (0.2, 0.4, 0.6, 0.8, 0.95)
_NAMED = "If these same data suggested the channels, the score flatters them."
_OPTIMISTIC = "The setting was recommended by these same scores, so its own is a little optimistic."


def assess_montage(
    selector: Any,
    X: Any,
    y: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    sessions: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    montage: Any = None,
    features: Any = None,
    estimator: Any = None,
    scoring: Any = "roc_auc",
    positive: Any = None,
    cv: Any = None,
    calibration: str = "none",
    test: Study | None = None,
    subgroups: Any = None,
    n_permutations: int = 0,
    flatten: bool = True,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Assessment:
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
    groups, sessions : array-like of shape (n_samples,), optional
        The subject of each sample, and its run or recording. Splits keep subjects whole, or else
        sessions, or else trials. The result has a caution when they cannot keep subjects whole.
    montage : Montage, mne.channels.DigMontage, str, mapping or array, optional
        Positions and costs. By default the selector's, the data's, or those of the names.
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
    channels, estimator, scoring, calibration, test, flatten, random_state, n_jobs, verbose
        As in `compare_selectors`.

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
    options = {name: value for name, value in locals().items() if name not in ("selector", "X")}
    del options["subgroups"]
    check_number(options.pop("n_permutations"), "n_permutations", Integral, min_val=0)
    with (notes := Notes()).taking_warnings():
        trial = _begin(selector, X, notes, options)
        assessment = Assessment(trial, trial.entries[""], notes, None, n_permutations, subgroups)
    assessment._outcome.call = f"assess_montage({' '.join(repr(selector).split())}, ...)"
    return assessment


def assess_along_path(
    selector: Any, X: Any, alphas: Any, lams: Any, subgroups: Any = None, **options: Any
) -> Assessment:
    """Solve the integer program at each setting, and assess the one that the scores recommend."""
    with (notes := Notes()).taking_warnings():
        trial = _begin(selector, X, notes, options)
        LOG.info("Solving along the alpha path")
        path = solve_path(trial, trial.entries[""], alphas, lams)
        place = path["recommended"].idxmax()
        if not path["recommended"].any():
            place = nearest_setting(path, usual := MIPChannelSelector())
            notes.add(
                "Without scores no setting can be recommended. The montage shown is that nearest "
                f"to the default: alpha {usual.alpha}, lambda {usual.lam}."
            )
        setting = {name: float(path.loc[place, name]) for name in ("alpha", "lam")}
        return Assessment(trial, trial.entries[""].set(**setting), notes, path, 0, subgroups)


def _begin(selector: Any, X: Any, notes: Notes, options: dict[str, Any]) -> Trial:
    if isinstance(X, Study) and X.kind == "usefulness" and type(selector) is MIPChannelSelector:
        selector = clone(selector).set_params(usefulness="precomputed")
    return analysis.begin({"": selector}, X, notes, **options)


def _with_roles(worn: Montage, wired: Any) -> Montage:
    """The electrodes with their wiring as regions, which is how a saved montage shows it."""
    names, wiring = wired.channel_names_, wired._wiring
    roles = {"reference": [names[own] for own in wiring.leads[0][1]]}
    if wired.reference_ == "bipolar":
        roles = {
            f"pair {k}": [names[own], names[other]]
            for k, (own, (other,)) in enumerate(wiring.leads, 1)
        }
    return changed_montage(worn, regions=worn.regions | roles)


def _headline(kept: Sequence[str], wired: Any) -> tuple[str, str]:
    if wired is None:
        return (
            f"A montage of {counted(len(kept), 'channel')}",
            f"Channels to keep: {', '.join(kept)}",
        )
    channels = ", ".join(wired.selected_channels_)
    summary = {
        None: f"Electrodes to wear: {channels}, against the recording's own reference",
        "average": f"Electrodes to wear: {', '.join(kept)}, against their average",
        "bipolar": f"Pairs to wear: {channels}",
    }.get(wired.reference_, f"Electrodes to wear: {channels}, against {wired.reference_}")
    return f"A montage of {counted(wired.n_electrodes, 'electrode')}", summary


class Assessment:
    """A montage and its held-out score, as only `assess_montage` makes them.

    Printed, it gives the headline figures; in a notebook, the head too. It holds on to the data,
    for `by_subject` and `save_report`. To store a result, give `to_dict` to `io.save_result`.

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
        if there is no score, and `caution` then says why.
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

    def __init__(
        self,
        trial: Trial,
        entry: Entry,
        notes: Notes,
        path: Any = None,
        n_permutations: int = 0,
        subgroups: Any = None,
    ) -> None:
        self._trial, self._entry, self._path, self._is_whole = trial, entry, path, False
        selector, method = entry.chooser, method_name(entry.chooser)
        LOG.info(f"Choosing channels by {method}")
        self.p_value: float | None = None
        self.by_subgroup = self.by_channel = self.false_alarms = None
        subgroups = None if subgroups is None else read_subgroups(subgroups, trial)
        if not trial.no_score:
            trial.check_width()
        wired = trial.fit(entry) if entry.is_wired else None
        self.selected_channels = wired.selected_channels_ if wired else trial.montage(entry)
        self.electrodes = kept = wired.electrodes_ if wired else self.selected_channels
        self.reference = wired.reference_ if wired else None
        self.notes, self.summary, self.caution, held_out = notes, None, trial.no_score, None
        if not trial.no_score:
            held_out, results = analysis.held_out(trial, entry)
            if n_permutations:
                LOG.info(f"Doing all that again under {counted(n_permutations, 'permutation')}")
                held_out["permutation"] = permutation_test(trial, entry, n_permutations)
                self.p_value = held_out["permutation"]["p_value"]
            summary = summarize_comparison(results).set_index("selector")
            self.summary = summary.loc[["selected", "all", "random"]]
            flattered = entry.is_fixed and trial.separate is None
            optimistic = path is not None and path["recommended"].any()
            doubts = [analysis.caution(trial), _NAMED * flattered, _OPTIMISTIC * bool(optimistic)]
            self.caution = " ".join(filter(None, doubts))

        chosen_once = entry.is_fixed or trial.separate is not None
        page = Page(
            *_headline(kept, wired),
            montage_facts(kept, trial.cap, held_out, wired),
            [montage_section(kept, trial.cap, None if chosen_once else held_out, wired)],
            self.caution,
        )
        if held_out:
            page.sections.append(held_out_section(held_out, analysis.protocol(trial), chosen_once))
            self._break_down(held_out, page, subgroups)
        result, priced = analysis.about(trial, entry, kept)
        if wired:
            result |= {"selected_channels": self.selected_channels, "reference": self.reference}
            result["cost"], priced = wired.cost_, _with_roles(priced, wired)
        result |= {"method": method, "held_out": held_out}
        if self._has_alpha:
            result |= {"alpha": selector.alpha, "lam": selector.lam}
            method += f", alpha {selector.alpha:g}, lambda {selector.lam:g}"
        table = held_out["splits"] if held_out else pd.DataFrame({"channel": kept})
        if path is not None:
            result["alpha_path"] = table = path
            page.sections.append(self._alpha_section(path, essential=True))
        settings = {"method": method, **analysis.settings(trial)}
        self._outcome = Outcome("select", result, page, settings, notes, table, priced)

    def _break_down(self, held_out: dict[str, Any], page: Page, subgroups: Any) -> None:
        """Add the tables that take the score apart, to the result and to its page."""
        trial, entry = self._trial, self._entry
        if "by_subject" in held_out:
            page.sections.append(subjects_section(held_out["by_subject"], trial.score_name))
        if subgroups is not None:
            held_out["by_subgroup"] = self.by_subgroup = by_subgroup(trial, entry, subgroups)
            page.sections.append(subgroups_section(self.by_subgroup, trial.score_name))
        if trial.is_unlabelled:
            self.by_channel = table = by_channel(trial, entry)
            held_out["by_channel"] = table.reset_index()
            page.sections.append(channels_section(table, self.selected_channels, trial.cap))
        self.false_alarms = analysis.add_alarms(trial, entry, held_out, page)

    @cached_property
    def by_subject(self) -> pd.DataFrame | None:
        """Each subject's held-out score with the "selected", "all" and "random" channels.

        It is NaN for a subject who lacks a class that the score needs. None without subjects.
        """
        return None if self.summary is None else analysis.by_subject(self._trial, self._entry)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data: what ``skmontage select --json`` prints."""
        return self._outcome.to_dict()

    def save_report(self, path: str | Path) -> None:
        """Write the report, as one offline HTML page.

        It adds the scores at other sizes, of known montages and under faults, which take some time.

        Parameters
        ----------
        path : str or Path
            The file. One that exists is replaced.
        """
        check_writable(Path(path).resolve())
        write_atomic(path, self._whole().to_html())

    def __repr__(self) -> str:
        return as_text(self._outcome.page)

    def _repr_html_(self) -> str:
        return as_fragment(self._outcome.page)

    @property
    def _has_alpha(self) -> bool:
        own = self._entry.chooser
        return isinstance(own, MIPChannelSelector) and own.n_channels is None and bool(own.alpha)

    def _whole(self) -> Outcome:
        """The outcome with what only a report has: a curve, known montages and robustness."""
        if not self._is_whole:
            sections = []
            with self.notes.taking_warnings():
                for what, make in [
                    ("curve", self._trade_off),
                    ("known montages", self._known),
                    ("faults", self._robustness),
                ]:
                    try:
                        sections += make()
                    except ValueError as error:
                        self.notes.add(Message(f"The report has no {what}. {quoted(error)}"))
            self._outcome.page.sections += sections
            self._is_whole = True
        return self._outcome

    def _trade_off(self) -> list[Section]:
        trial, entry = self._trial, self._entry
        if self._path is None and self._has_alpha and entry.chooser.coverage == "total":
            LOG.info("Solving along the alpha path")
            path = solve_path(trial, entry, [entry.chooser.alpha, *_OTHER_ALPHAS], None)
            return [self._alpha_section(path.assign(recommended=False), essential=False)]
        if self._path is not None or self.summary is None:
            return []
        LOG.info("Trying other sizes")
        sizes = analysis.usual_sizes(trial, entry, [len(self.selected_channels)])
        results = compare(trial, {method_name(entry.chooser): entry}, sizes)
        return [size_section(results, trial.score_name)]

    def _known(self) -> list[Section]:
        if self.summary is None or (known := score_known_montages(self._trial, self._entry)).empty:
            return []
        self._outcome.result["known_montages"] = known
        selected = self._outcome.result["held_out"]["selected"]
        return [
            known_section(
                known, selected, self._trial.score_name, self._trial.data.is_average_referenced
            )
        ]

    def _robustness(self) -> list[Section]:
        if self.summary is None or self._trial.is_unlabelled:
            return []
        LOG.info("Testing faults")
        faults = strike(self._trial, self._entry, MOST_PAIRS).drop(columns="subject")
        self._outcome.result["robustness"] = summary = summarize_robustness(faults)
        return [robustness_section(summary, self._trial.score_name)]

    def _alpha_section(self, path: pd.DataFrame, *, essential: bool) -> Section:
        trial, shown = self._trial, nearest_setting(path, self._entry.chooser)
        return alpha_section(path, shown, trial.cap, trial.score_name, essential=essential)
