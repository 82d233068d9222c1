"""The section that draws a montage's held-out decisions."""

from functools import partial

from skmontage.evaluation.splits.meaning import WITHIN
from skmontage.evaluation.summaries.predictions import confusion, roc
from skmontage.report.page import Picture, Section
from skmontage.results import HeldOut
from skmontage.viz.decisions import plot_confusion, plot_predicted, plot_roc


def decisions_section(held_out: HeldOut) -> Section:
    if "sensitivity" in held_out.figures:
        picture = _roc(held_out)
    elif held_out.classes:
        caption = "What was decided for the held-out samples of each class, as shares of the row."
        if "predicted" not in held_out.predictions:
            caption += " The class with the highest score is taken."
        counts = confusion(held_out.predictions, held_out.classes)
        picture = Picture(partial(plot_confusion, counts), caption)
    else:
        picture = _predicted(held_out)
    return Section("Its decisions", [picture])


def _roc(held_out: HeldOut) -> Picture:
    table, event = held_out.predictions, held_out.classes[-1]
    points = held_out.figures["sensitivity"]
    marks = {point["specificity"]: point["sensitivity"] for point in points}
    found = " and ".join(f"{share:.0%} at {level:.0%}" for level, share in marks.items())
    caption = (
        f"The ROC curve of all held-out decisions together, for detecting the class {event} with "
        f"one threshold. Its sensitivity is {found} specificity. A threshold that is set "
        "beforehand will miss those points a little."
    )
    parts = []
    how, units = held_out.figures["definition"].split()
    if how == WITHIN:
        decoders = table.groupby(
            [name for name in ("split", "subject", "decoder") if name in table]
        )
        parts = [roc(rows, event) for _, rows in decoders if (rows["y"] == event).nunique() == 2]
        caption += f" The thin curves are those of single {units}."
    return Picture(partial(plot_roc, roc(table, event), parts, marks), caption)


def _predicted(held_out: HeldOut) -> Picture:
    table = held_out.predictions
    suffixes = [name.removeprefix("score") for name in table if name.startswith("score")]
    outputs = {
        suffix.replace("_", "output ") or "value": (table[f"y{suffix}"], table[f"score{suffix}"])
        for suffix in suffixes
    }
    caption = "Each dot is a held-out sample. On the dotted line, the prediction is right."
    return Picture(partial(plot_predicted, outputs), caption)
