"""The documents about one montage: of `select`, `search` and `demo`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from skmontage.channels.names import counted
from skmontage.electrodes.wiring import BIPOLAR
from skmontage.preprocessing.losses import count_losses
from skmontage.report import prose
from skmontage.report.document import Document
from skmontage.report.page import Fact, Page, Section
from skmontage.report.sections import breakdown, choices, decisions, montage
from skmontage.report.verdict import verdict
from skmontage.results import DemoResult, SearchResult, SelectResult


def select_document(result: SelectResult) -> Document:
    design, held_out = result.design, result.held_out
    figures = None if held_out is None else held_out.figures
    findings = _findings(result) | {"method": result.method_name, **result.setting}
    tables = {
        "alpha_path": result.alpha_path,
        "known_montages": result.known_montages,
        "robustness": result.robustness,
    }
    findings |= {name: table for name, table in tables.items() if table is not None}

    if design.counts_reference:
        title = f"A montage of {counted(design.n_electrodes, 'electrode')}"
        what = "Pairs to wear" if design.reference == BIPOLAR else "Electrodes to wear"
    else:
        title = f"A montage of {counted(len(design.channels), 'channel')}"
        what = "Channels to keep"
    sections = [
        montage.montage_section(design, None if result.is_chosen_once else figures),
        *_score_sections(result, result.is_chosen_once),
        *_alternatives(result),
    ]
    facts = _facts(result)
    if result.blend is not None:
        findings["blend"] = result.blend
        facts.insert(2, montage.blend_fact(result.blend))
    page = Page(title, f"{what}: {prose.worn(design)}", facts, sections)
    page = _with_verdict(page, result)

    method = result.method_name
    if result.setting:
        method += f", alpha {result.setting['alpha']:g}, lambda {result.setting['lam']:g}"
    table = result.alpha_path
    if table is None:
        table = figures["splits"] if figures else pd.DataFrame({"channel": design.picks})
    settings = {"method": method, **prose.settings(result)}
    return Document("select", findings, page, table, settings, design.montage)


def search_document(result: SearchResult) -> Document:
    experiment, design, search = result.experiment, result.design, result.search
    scoring, ranking = experiment.data.task.score_name, search.results_
    is_separate = experiment.data.separate is not None
    if experiment.no_score:
        protocol = "The splits cut through trials."
    elif is_separate:
        protocol = "The ranking is cross-validated within the training study."
    else:
        protocol = prose.protocol(experiment)

    facts = _facts(result)
    if result.held_out is None:
        percent = f"{ranking['percent_of_full'].iloc[0]:.1f}%"
        facts.insert(1, Fact("Ranking score", percent, "of the whole cap's; not held out"))
    votes = None if result.held_out is None or is_separate else result.held_out.figures
    page = Page(
        f"The best layouts of {counted(search.n_channels, 'channel')}",
        f"{prose.worn(design)} ranks first of the {counted(len(ranking), 'layout')} tried.",
        facts,
        [
            montage.montage_section(design, votes),
            choices.ranking_section(search, result.n_top, scoring, protocol),
            *_score_sections(result, is_chosen_once=is_separate),
        ],
    )
    page = _with_verdict(page, result)
    findings = _findings(result) | {
        "scoring": scoring,
        "split_by": experiment.split_by,
        "ranking": ranking.head(result.n_top),
        "n_subsets": search.n_subsets_,
        "n_fits": search.n_fits_,
        "n_resumed": search.n_resumed_,
    }
    settings = {"strategy": search.strategy, **prose.settings(result)}
    return Document("search", findings, page, ranking, settings, design.montage)


def demo_document(result: DemoResult) -> Document:
    document = select_document(result.selection)
    alpha, lam = result.selection.setting.values()
    chosen = f"The grid search chose alpha {alpha:g} and lambda {lam:g}."
    page = replace(
        document.page,
        title=f"{document.page.title}, from simulated EEG",
        summary=f"{chosen} {document.page.summary}",
        sections=[
            *document.page.sections,
            choices.grid_section(result.grid, result.best, "roc_auc"),
        ],
    )
    simulation = {"simulated": True, "planted": result.planted, "grid": result.grid}
    return replace(
        document, command="demo", page=page, findings={**document.findings, **simulation}
    )


def _with_verdict(page: Page, result: SelectResult | SearchResult) -> Page:
    if result.held_out is None:
        return page
    definition = prose.definition(result.experiment)
    return replace(page, verdict=verdict(result.held_out.figures), definition=definition)


def _findings(result: SelectResult | SearchResult) -> dict[str, Any]:
    design = result.design
    findings = {
        "selected_channels": design.channels,
        "electrodes": design.electrodes,
        "cost": design.cost,
        "setup_minutes": design.setup_minutes,
        "channels": design.cap.names,
        "left_out": result.experiment.data.study.left_out,
        "held_out": None if result.held_out is None else result.held_out.figures,
    }
    rejected = count_losses(result.experiment.data.tested.study)
    if not rejected.empty:
        findings["rejected"] = rejected.reset_index()
    if design.counts_reference:
        findings["reference"] = design.reference
    return findings


def _facts(result: SelectResult | SearchResult) -> list[Fact]:
    figures = {} if result.held_out is None else result.held_out.figures
    facts = montage.montage_facts(result.design, figures)
    if "false_alarms" in figures:
        facts.append(breakdown.alarms_fact(figures["false_alarms"]))
    return facts


def _score_sections(result: SelectResult | SearchResult, is_chosen_once: bool) -> list[Section]:
    """The held-out score, and the tables that take it apart."""
    if result.held_out is None:
        return []
    figures, design = result.held_out.figures, result.design
    scoring, protocol = figures["scoring"], prose.protocol(result.experiment)
    sections = [montage.held_out_section(figures, protocol, is_chosen_once)]
    if result.held_out.predictions is not None:
        sections.append(decisions.decisions_section(result.held_out))
    if "by_subject" in figures:
        sections.append(breakdown.subjects_section(figures["by_subject"], scoring))
    if "by_subgroup" in figures:
        sections.append(breakdown.subgroups_section(figures["by_subgroup"], scoring))
    if "by_channel" in figures:
        sections.append(breakdown.channels_section(figures["by_channel"], design.picks, design.cap))
    if "false_alarms" in figures:
        min_recall = result.held_out.min_recall
        sections.append(breakdown.alarms_section(figures["false_alarms"], min_recall))
    return sections


def _alternatives(result: SelectResult) -> list[Section]:
    """Other settings, other sizes, known montages, and the montage under faults."""
    data = result.experiment.data
    scoring = data.task.score_name
    sections = []
    for path, essential in [(result.alpha_path, True), (result.other_alphas, False)]:
        if path is not None:
            sections.append(
                choices.alpha_section(path, result.setting, data.cap, scoring, essential=essential)
            )
    if result.other_sizes is not None:
        sections.append(choices.size_section(result.other_sizes, scoring))
    if result.known_montages is not None and result.held_out is not None:
        references = result.design.counts_reference, data.channels.is_average_referenced
        figures = result.held_out.figures
        sections.append(montage.known_section(result.known_montages, figures, *references))
    if result.robustness is not None:
        sections.append(montage.robustness_section(result.robustness, scoring))
    return sections
