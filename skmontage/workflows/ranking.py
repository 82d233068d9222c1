"""Rank all the layouts of one size, by scoring every one or by racing them."""

from typing import Any

from skmontage.channels.names import counted
from skmontage.evaluation.splitting import inner_split
from skmontage.messages import OptionError
from skmontage.report.choices import ranking_section
from skmontage.report.montage import held_out_section, montage_facts, montage_section
from skmontage.report.page import Fact, Page
from skmontage.study import Study
from skmontage.workflows import analysis
from skmontage.workflows.notes import LOG, Notes
from skmontage.workflows.outcome import Outcome

_NOT_HELD_OUT = (
    "The ranking scores chose the winner, so they are not held-out scores and flatter it."
)


def rank_layouts(selector: Any, study: Study, n_top: int, nested: bool, **options: Any) -> Outcome:
    """Fit an exhaustive search; if `nested`, again in each split. `options` as `assess_montage`."""
    layouts = f"layouts of {counted(selector.n_channels, 'channel')}"
    with (notes := Notes()).taking_warnings():
        trial = analysis.begin({"": selector}, study, notes, **options)
        entry = trial.entries[""]
        if trial.is_unlabelled:
            raise OptionError(
                "Layouts are ranked by a model, which needs labels. Use another `scoring`."
            )
        cv: Any = inner_split(trial, None)
        if not trial.no_score:
            cv = trial.folds.decoders[0]
        LOG.info(f"Ranking {layouts}")
        search = trial.fit(entry.set(cv=cv))
        if search.n_resumed_:
            notes.add(f"Read {counted(search.n_resumed_, 'score')} from {selector.checkpoint}.")
        held_out = analysis.held_out(trial, entry)[0] if nested and not trial.no_score else None

    kept, ranking = search.selected_channels_, search.results_
    protocol = "The splits cut through trials." if trial.no_score else analysis.protocol(trial)
    facts = montage_facts(kept, trial.cap, held_out)
    percent = f"{ranking['percent_of_full'].iloc[0]:.1f}%"
    if not held_out:
        facts.insert(1, Fact("Ranking score", percent, "of the whole cap's; not held out"))
    page = Page(
        f"The best {layouts}",
        f"{', '.join(kept)} ranks first of the {counted(len(ranking), 'layout')} tried.",
        facts,
        [
            montage_section(kept, trial.cap, held_out),
            ranking_section(search, n_top, trial.score_name, protocol),
            *([held_out_section(held_out, protocol)] if held_out else []),
        ],
        f"{_NOT_HELD_OUT} {analysis.caution(trial)}".strip(),
    )
    if held_out:
        with notes.taking_warnings():
            analysis.add_alarms(trial, entry, held_out, page)
    result, priced = analysis.about(trial, entry, kept)
    result |= {
        "held_out": held_out,
        "scoring": trial.score_name,
        "split_by": None if trial.no_score else analysis.split_by(trial),
        "ranking": ranking.head(n_top),
        "n_subsets": search.n_subsets_,
        "n_fits": search.n_fits_,
        "n_resumed": search.n_resumed_,
    }
    settings = {"strategy": selector.strategy, **analysis.settings(trial)}
    return Outcome("search", result, page, settings, notes, ranking, priced)
