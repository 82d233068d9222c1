"""The sections that set many montages side by side."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.channels.sensors import EEG
from skmontage.evaluation import setup_minutes
from skmontage.evaluation.analyses.alpha_path import nearest_setting
from skmontage.report.page import Block, Cell, Interval, Picture, Section, Table, Tags
from skmontage.report.prose import worn
from skmontage.report.wording import SCORES, number, score
from skmontage.results import Design
from skmontage.viz import (
    plot_alpha_path,
    plot_comparison,
    plot_layout_range,
    plot_montages,
    plot_ranked_layouts,
    plot_size_sweep,
)
from skmontage.viz.cap import can_draw, is_on_head

_TRADE_OFF = "What more channels buy"
_SETTINGS = (
    "Alpha is how much of the channels' usefulness must be kept, and lambda the price of an "
    "electrode without its mirror image."
)


def size_section(results: pd.DataFrame, scoring: str) -> Section:
    """The curve of the table from `compare_selectors`."""
    label = f"Held-out {SCORES[scoring].name}"
    caption = (
        "Held-out score at each size. Above the grey band, a method beats random channels. Near "
        "the dashed line, it matches the whole cap. Bars are 95% intervals."
    )
    draw = partial(plot_comparison, results, score_label=label)
    return Section(_TRADE_OFF, [Picture(draw, caption)])


def alpha_section(
    path: pd.DataFrame, setting: Mapping[str, float], cap: Montage, scoring: str, *, essential: bool
) -> Section:
    """The table from `alpha_path`, with the row nearest to `setting` marked."""
    label = f"Held-out {SCORES[scoring].name}"
    text = (
        f"{_SETTINGS} Each row is the cheapest montage for its setting; the shaded one is in use."
    )
    if path["recommended"].any():
        text += " The recommended one is the cheapest within one standard error of the best score."
    names = {"alpha": "Alpha", "lam": "Lambda", "n_channels": "Channels", "cost": "Cost"}
    columns = {heading: [f"{value:g}" for value in path[name]] for name, heading in names.items()}
    columns["Unpaired"] = list(map(str, path["asymmetry"]))
    if cap.sensor == EEG:
        minutes = [setup_minutes(cap.pick(channels)) for channels in path["channels"]]
        columns["Set-up"] = [f"{value:.0f} min" for value in minutes]
    if path["score"].notna().any():
        columns[label] = list(map(score, path["score"]))
        columns["Std. error"] = list(map(score, path["score_se"]))
    else:
        columns["Usefulness"] = list(map(score, path["usefulness"]))
    columns[""] = ["recommended" if is_best else "" for is_best in path["recommended"]]
    rows = list(zip(*columns.values(), strict=True))
    table = Table(list(columns), rows, marked=nearest_setting(path, setting))
    caption = "Cost at each setting, and what that cost buys."
    picture = Picture(partial(plot_alpha_path, path, score_label=label), caption)
    return Section(_TRADE_OFF, [text, picture, table], essential)


def methods_section(summary: pd.DataFrame, scoring: str, protocol: str) -> Section:
    """The table from `summarize_comparison`, size by size."""
    name, meaning = SCORES[scoring]
    ordered = summary.sort_values(["n_channels", "score"], ascending=[True, False])
    rows: list[list[Cell]] = [
        [
            row.selector,
            number(row.n_channels),
            Interval(row.score, row.score_low, row.score_high),
            "" if row.selector in ("all", "random") else score(row.difference, signed=True),
        ]
        for row in ordered.itertuples()
    ]
    headings = ["Method", "Channels", f"Held-out {name}, with 95% interval", "Over random"]
    if "worst_subject" in summary:
        headings += ["Worst person", "Best"]
        for cells, row in zip(rows, ordered.itertuples(), strict=True):
            cells += [f"{score(row.worst_score)} ({row.worst_subject})", score(row.best_score)]
    text = f"{protocol} Each method chose its channels without the test data. {meaning}"
    return Section("Scores", [text, Table(headings, rows)], essential=True)


def heads_section(designs: Mapping[str, Design], cap: Montage) -> Section:
    """What each method keeps when it has all the data."""
    rows = [[name, worn(design)] for name, design in designs.items()]
    blocks: list[Block] = [Table([], rows)]
    if all(can_draw(cap.pick(design.picks)) for design in designs.values()):
        drawn = {name: design.drawn for name, design in designs.items()}
        caption = "Each method's choice from all the data."
        if is_on_head(cap):
            caption += " The nose is up."
        blocks.insert(0, Picture(partial(plot_montages, drawn, montage=cap), caption))
    return Section("The montages", blocks, essential=True)


def ranking_section(search: Any, n_top: int, scoring: str, protocol: str) -> Section:
    """The best layouts of a fitted `ExhaustiveChannelSelector`."""
    name, meaning = SCORES[scoring]
    rows = [
        [
            str(rank),
            ", ".join(row.channels),
            f"{row.percent_of_full:.1f}" + (" (estimate)" if row.estimated else ""),
            f"{row.percent_q1:.1f} to {row.percent_q3:.1f}",
            score(row.score),
            f"{row.cost:g}",
        ]
        for rank, row in enumerate(search.results_.head(n_top).itertuples(), start=1)
    ]
    headings = ["Rank", "Channels", "% of all channels", "Quartiles", f"Ranking {name}", "Cost"]
    shares = search.channel_shares(n_top).sort_values(ascending=False, kind="stable")
    blocks: list[Block] = [
        f"{protocol} Layouts are ranked by their median score, as a percent of that of all "
        f"channels. Where quartiles overlap widely, choose by comfort or cost. {meaning}",
        Picture(
            partial(plot_ranked_layouts, search, n_top=n_top),
            "The channels and scores of the best layouts, and the ranking of all that were tried.",
        ),
        Table(headings, rows, marked=0),
        "The share of these layouts that hold each channel:",
        Tags({name: f"{share:.0%}" for name, share in shares[shares > 0].items()}),
    ]
    if can_draw(search.montage_):
        caption = "The best, the median and the worst of the layouts that were tried."
        blocks.append(Picture(partial(plot_layout_range, search), caption))
    return Section("The best layouts", blocks, essential=True)


def sweep_section(
    sweep: pd.DataFrame, summary: pd.DataFrame, size: int, scoring: str, protocol: str
) -> Section:
    """The table from `size_sweep`, and its summary with a row for each size."""
    rows = [
        [
            str(row.n_channels),
            f"{row.n_subsets:,}",
            score(row.score),
            f"{row.median:.1f}",
            f"{row.best:.1f}",
            f"{row.good_enough:.0%}",
        ]
        for row in summary.itertuples()
    ]
    name, meaning = SCORES[scoring]
    headings = ["Channels", "Layouts", f"Median {name}", "Median, % of all", "Best", "Good enough"]
    blocks: list[Block] = [
        f"{protocol} {meaning}",
        Picture(partial(plot_size_sweep, sweep, recommended=size), "Each dot is a random layout."),
        Table(headings, rows, marked=summary["n_channels"].tolist().index(size)),
    ]
    return Section("Random layouts of each size", blocks, essential=True)


def grid_section(grid: pd.DataFrame, best: int, scoring: str) -> Section:
    """The mean scores of a grid search over alpha and lambda."""
    rows = [[f"{row.alpha:g}", f"{row.lam:g}", score(row.score)] for row in grid.itertuples()]
    table = Table(["Alpha", "Lambda", f"Tuning {SCORES[scoring].name}"], rows, best)
    text = f"{_SETTINGS} These scores chose the setting, so they are not held-out scores."
    return Section("The grid search", [text, table])
