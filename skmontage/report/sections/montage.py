"""The sections about one montage: where it sits, what it scores, and what it withstands."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import counted
from skmontage.channels.sensors import EEG
from skmontage.electrodes.wiring import Wiring
from skmontage.report.page import Block, Cell, Fact, Interval, Picture, Section, Table, Tags
from skmontage.report.wording import SCORES, number, score, span
from skmontage.results import Design
from skmontage.viz import plot_montage
from skmontage.viz.cap import can_draw, is_on_head

MOST_PAIRS = 66  # every pair of 12 electrodes
_SET_UP = (
    "Set-up time is an estimate: 10 minutes, and 20 more for every 32 electrodes (Hild et al.)."
)
_FEW_UNITS = (
    "Epochs of one person or block resemble each other, so intervals count those and not epochs. "
    "Where they are few, even a perfect score has a wide interval."
)
_ACROSS = (
    "The score across {units} takes all the held-out decisions together, as a device with one "
    "threshold for all would meet them. It is lower than the score within {units} if their "
    "baselines differ, and higher if the decoder gains by telling them apart."
)
_FAULTS = {
    "none": "Nothing goes wrong",
    "drop": "{lost} lost",
    "noise": "Noise of {level:.0%} of each feature's spread",
    "displace": "1 electrode at a neighbour's site",
}
_REFERENCES = {
    None: "counting the recording's reference",
    "average": "against their average",
    "bipolar": "in pairs",
}


def montage_facts(design: Design, held_out: Mapping | None) -> list[Fact]:
    """The headline figures: size, held-out scores if there are any, and set-up time."""
    facts = [_size_fact(design)]
    if held_out:
        name = SCORES[held_out["scoring"]].name
        facts.append(_score_fact(f"Held-out {name}", held_out["selected"]))
        facts += [
            Fact("All channels", score(held_out["all"]["score"]), f"held-out {name}"),
            Fact("Random channels", score(held_out["random"]["score"]), "equally many"),
        ]
        if "across" in held_out:
            units = held_out["definition"].split()[-1]
            facts.append(_score_fact(f"Across {units}", held_out["across"]))
        if "worst_subject" in held_out:
            worst, scores = held_out["worst_subject"], held_out["by_subject"]["selected"]
            others = f"median {score(scores.median())}, best {score(scores.max())}"
            detail = f"subject {worst['subject']}; {others}"
            facts.append(Fact("Worst person", score(worst["score"]), detail))
        if "permutation" in held_out:
            test = held_out["permutation"]
            detail = counted(len(test["scores"]), "permutation")
            facts.append(Fact("Chance of such a score", f"p = {test['p_value']:.2g}", detail))
    if design.setup_minutes is not None:
        whole = replace(design, wiring=Wiring.of(range(len(design.cap))), counts_reference=False)
        detail = f"all channels: {whole.setup_minutes:.0f} min"
        facts.append(Fact("Set-up time", f"{design.setup_minutes:.0f} min", detail))
    return facts


def blend_fact(blend: Mapping[str, Any]) -> Fact:
    """What the same channels score with the blend as their decoder."""
    return Fact("With the blend", score(blend["score"]), _difference(blend["versus_selected"]))


def _score_fact(label: str, estimate: Mapping[str, float]) -> Fact:
    ends = span(Interval.of(estimate))
    return Fact(label, score(estimate["score"]), f"95%: {ends}" if ends else "")


def _size_fact(design: Design) -> Fact:
    if design.counts_reference:
        how = _REFERENCES.get(design.reference, f"counting the reference, {design.reference}")
        return Fact("Electrodes", str(design.n_electrodes), how)
    electrodes = ""
    if design.cap.sensor == EEG:
        electrodes = counted(design.n_electrodes, "electrode")
        if design.needs_reference:
            electrodes += " and the reference"
    return Fact("Channels kept", f"{len(design.picks)} of {len(design.cap)}", electrodes)


def montage_section(design: Design, held_out: Mapping | None) -> Section:
    """The head plot and the names, with how often each was chosen again in the splits."""
    kept, cap = design.picks, design.cap
    blocks: list[Block] = []
    remarks = dict.fromkeys(kept, "")
    if held_out:
        montages = held_out["splits"]["electrodes" if design.counts_reference else "channels"]
        votes = Counter(name for montage in montages for name in montage)
        remarks = {name: f"{votes[name]}/{len(montages)}" for name in kept}
        blocks.append(
            "Beside each name is the number of splits in which it was chosen again. A low count "
            "means that the choice depends on which data are used."
        )
    blocks.append(Tags(remarks))
    if not can_draw(cap.pick(kept)):
        blocks.append("There is no head plot, since not all of these have a known position.")
    else:
        caption = "The head from above, nose up." if is_on_head(cap) else "The sensors, laid flat."
        caption += " Kept ones are filled."
        if design.reference in kept:
            caption += " The reference is orange."
        blocks.append(Picture(partial(plot_montage, design.drawn, montage=cap), caption))
    if cap.sensor == EEG:
        blocks.append(_SET_UP + _paying((held_out or {}).get("break_even_minutes")))
    return Section("The montage", blocks)


def _paying(minutes: float | None) -> str:
    if not minutes:
        return ""
    if np.isinf(minutes):
        return " These channels score no lower than all, so they save time in any session."
    return (
        f" By the scores, which are noisy, these channels save time in sessions of up to "
        f"{minutes:,.0f} minutes. In longer ones the whole cap is quicker, as it needs fewer "
        "trials."
    )


def held_out_section(
    held_out: Mapping[str, Any], protocol: str, chosen_once: bool = False
) -> Section:
    """The montage beside all channels and random ones."""
    name, meaning = SCORES[held_out["scoring"]]
    rows = [
        _montage_row("Selected", held_out["selected"]),
        _montage_row("All channels", held_out["all"], _difference(held_out["versus_all"])),
        _montage_row("Random channels", held_out["random"], _difference(held_out["versus_random"])),
    ]
    headings = ["Montage", "Channels", f"Held-out {name}, with 95% interval", "Selected minus this"]
    table = Table(headings, rows, marked=0)
    how = "The model was trained without the test data, on these very channels."
    if not chosen_once:
        how = (
            "The channels were chosen afresh, and the model trained, without the test data. "
            "So the score is that of the method, whose montage depends on the training data."
        )
    if not float(held_out["selected"]["n_channels"]).is_integer():
        how += " So does its size, which is given as a mean."
    blocks: list[Block] = [table, f"{protocol} {how} {meaning} {_FEW_UNITS}"]
    if "across" in held_out:
        blocks.append(_ACROSS.format(units=held_out["definition"].split()[-1]))
    return Section("How well it works", blocks)


def known_section(
    known: pd.DataFrame, held_out: Mapping[str, Any], is_rewired: bool, is_average: bool
) -> Section:
    """The table from `score_known_montages`, under the montage that was selected."""
    scoring = held_out["scoring"]
    rows = [_montage_row("Selected", held_out["selected"])]
    rows += [
        [
            row.montage,
            str(len(row.channels)),
            Interval(row.score, row.score_low, row.score_high),
            ", ".join(f"{stand_in} for {site}" for site, stand_in in row.replaced.items()),
        ]
        for row in known.itertuples()
    ]
    headings = ["Montage", "Channels", f"Held-out {SCORES[scoring].name}", "Neighbours used"]
    reference = "the selected montage's kind of reference" if is_rewired else "its reference"
    text = (
        "These are the sites of each montage, as this recording has them: with its electrodes, "
        f"its amplifier and {reference}. A headset itself has others, and may score lower."
    )
    if is_average and not is_rewired:
        text += " That reference is the whole cap's average, which none of them has."
    return Section("Beside known montages", [text, Table(headings, rows, marked=0)])


def robustness_section(summary: pd.DataFrame, scoring: str) -> Section:
    """A row for each fault in the table from `summarize_robustness`."""
    retrained = summary[summary["refit"]].set_index(["fault", "level"])["score"].map(score)
    rows: list[list[Cell]] = [
        [
            _FAULTS[row.fault].format(level=row.level, lost=counted(row.level, "electrode")),
            Interval(row.score),
            score(row.worst_score) if row.fault in ("drop", "displace") else "",
            retrained.get((row.fault, row.level), ""),
        ]
        for row in summary[~summary["refit"]].itertuples()
    ]
    headings = ["Fault", f"Held-out {SCORES[scoring].name}", "Worst case", "After retraining"]
    text = (
        "Electrodes come loose, pick up noise and are misplaced. Each fault was simulated on the "
        "test data, with the model trained on the intact montage. The worst case is the "
        f"electrode that is missed most, or the worst of up to {MOST_PAIRS} pairs."
    )
    return Section("If something goes wrong", [text, Table(headings, rows, marked=0)])


def _montage_row(label: str, estimate: Mapping[str, float], remark: str = "") -> list[Cell]:
    return [label, number(estimate["n_channels"]), Interval.of(estimate), remark]


def _difference(versus: Mapping[str, float]) -> str:
    difference, low, high = (
        score(versus[key], signed=True) for key in ("difference", "low", "high")
    )
    return difference if np.isnan(versus["low"]) else f"{difference} ({low} to {high})"
