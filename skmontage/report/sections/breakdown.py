"""The sections that take a score apart: by person, by subgroup, by alarm and by channel."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from skmontage.channels.montage import Montage
from skmontage.report.page import Block, Cell, Fact, Interval, Picture, Section, Table, Tags
from skmontage.report.wording import SCORES, number, score
from skmontage.viz import plot_scalp_map
from skmontage.viz.cap import can_draw


def subjects_section(by_subject: pd.DataFrame, scoring: str) -> Section:
    """Each person's score, the worst first."""
    rows: list[list[Cell]] = [
        [str(row.subject), Interval(row.selected), score(row.all), score(row.random)]
        for row in by_subject.dropna().sort_values("selected").itertuples()
    ]
    headings = ["Subject", f"Held-out {SCORES[scoring].name}", "All channels", "Random channels"]
    text = "A device that works on average may fail some people. One person's score is noisy."
    return Section("For each person", [text, Table(headings, rows)])


def subgroups_section(table: pd.DataFrame, scoring: str) -> Section:
    rows: list[list[Cell]] = [
        [
            f"{row.attribute}: {row.subgroup}",
            number(row.n_subjects),
            Interval(row.score, row.score_low, row.score_high),
            score(row.all),
            score(row.random),
        ]
        for row in table.itertuples()
    ]
    headings = ["Subgroup", "People", f"Held-out {SCORES[scoring].name}", "All channels", "Random"]
    text = (
        "The montages and models are the same for all, and are tested on each subgroup alone. "
        "Where the intervals overlap, a difference may be chance."
    )
    return Section("For each subgroup", [text, Table(headings, rows)], essential=True)


def alarms_fact(table: pd.DataFrame) -> Fact:
    rates = table["false_alarms_per_day"]
    found = (table["detected"] * table["events"]).sum() / table["events"].sum()
    detail = f"worst person {number(rates.max())}; {found:.0%} of events found"
    if table["rejected"].any():
        detail += f", {table['rejected'].sum() / table['events'].sum():.0%} lost to rejection"
    return Fact("False alarms a day", number(rates.mean()), detail)


def alarms_section(table: pd.DataFrame, min_recall: float) -> Section:
    """The table from `false_alarms`, the most troubled person first."""
    rows = [
        [
            str(row.subject),
            f"{row.hours:.3g}",
            f"{row.detected:.0%} of {number(row.events)}" if row.events else "none",
            number(row.false_alarms_per_day),
            number(row.false_alarm_minutes_per_day),
        ]
        for row in table.sort_values("false_alarms_per_day", ascending=False).itertuples()
    ]
    headings = ["Subject", "Hours", "Events found", "False alarms a day", "Minutes of them a day"]
    text = (
        f"The threshold was set on the training data, to flag {min_recall:.0%} of the events' "
        "windows. Flagged windows in a row are one alarm, and an event whose windows were all "
        "rejected is missed. Rates are for 24 hours of windows like these, so they mislead if the "
        "recordings are clips, or if much was rejected as noise."
    )
    return Section("False alarms", [text, Table(headings, rows)])


def channels_section(table: pd.DataFrame, kept: Sequence[str], cap: Montage) -> Section:
    """The share that is rebuilt of each channel that is not `kept`."""
    table = table.set_index("channel")
    shares = table["share"].mask(table.index.isin(kept))
    blocks: list[Block] = [
        "This is the held-out share of each dropped channel's variance that the kept ones rebuild, "
        "in the splits that dropped it too. The worst come first.",
        Tags({name: score(share) for name, share in shares.dropna().sort_values().items()}),
    ]
    if shares.notna().any() and can_draw(cap.pick(table.index)):
        draw = partial(plot_scalp_map, shares, montage=cap, label="Share rebuilt", limits=(0, 1))
        blocks.append(Picture(draw, "The same, in place. Kept channels are hollow."))
    return Section("What is lost", blocks)
