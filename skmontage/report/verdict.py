"""The verdict on a montage: against chance, random electrodes and the whole cap."""

from collections.abc import Mapping
from math import isnan
from typing import Any

from skmontage.report.wording import SCORES, score

# An interval that reaches no further than this share of the way from chance to a perfect score
# rules out any gain worth having.
_NEGLIGIBLE = 0.1


def verdict(figures: Mapping[str, Any]) -> str:
    """A few sentences that claim only what the 95% intervals show."""
    selected, chance = figures["selected"], figures["chance"]
    if isnan(selected["low"]):
        return "This study is too small to tell how good the montage is: it gives no interval."
    sentences = []
    is_above_chance = isnan(chance) or selected["low"] > chance
    if not isnan(chance):
        sentences.append(_against_chance(figures))
    if selected["n_channels"] >= figures["all"]["n_channels"]:
        return " ".join([*sentences, "The montage is the whole cap."])
    sentences.append(_against_random(figures["versus_random"], is_above_chance))
    if figures["scoring"] == "reconstruction":  # the whole cap rebuilds itself
        sentences.append(f"It loses at most {1 - selected['low']:.1%} of the whole cap's variance.")
    else:
        sentences.append(_against_the_cap(figures["versus_all"], SCORES[figures["scoring"]].name))
    return " ".join(sentences)


def _against_chance(figures: Mapping[str, Any]) -> str:
    selected, chance = figures["selected"], figures["chance"]
    level = "" if figures["scoring"] == "roc_auc" else f", which is {score(chance)}"
    if selected["low"] > chance:
        return f"The montage scores above chance{level}."
    perfect = 0 if chance < 0 else 1
    if selected["high"] < chance + _NEGLIGIBLE * (perfect - chance):
        return f"The montage scores little or no better than chance{level}."
    return f"This study is too small to tell the montage from chance{level}."


def _against_random(versus: Mapping[str, float], is_above_chance: bool) -> str:
    gap = score(abs(versus["difference"]))
    if versus["low"] > 0 and is_above_chance:
        return f"It is better than random electrodes, by {gap}."
    if versus["high"] < 0:
        return f"It is worse than random electrodes, by {gap}."
    if not float(gap):
        return "It scores the same as random electrodes."
    if versus["difference"] < 0:
        return f"It scores {gap} below random electrodes, though that may be luck."
    if versus["low"] > 0:
        return f"It scores {gap} above random electrodes, which counts only if it beats chance."
    return f"It does not clearly beat random electrodes: its lead of {gap} may be luck."


def _against_the_cap(versus: Mapping[str, float], name: str) -> str:
    least, most = score(-versus["high"]), score(abs(versus["low"]))
    if versus["low"] > 0:
        return "It loses nothing against the whole cap, and even scores higher."
    if versus["high"] < 0:
        return f"Against the whole cap it loses between {least} and {most} in {name}."
    return f"Against the whole cap it may lose nothing, and at most {most} in {name}."
