"""The document about a run of good epochs."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import counted, listing
from skmontage.report.document import Document
from skmontage.report.page import Fact, Page, Picture, Section, Table
from skmontage.report.wording import score
from skmontage.results import EpochsResult
from skmontage.viz import plot_epoch_quality


def epochs_document(result: EpochsResult) -> Document:
    study, selector = result.study, result.selector
    start, stop = selector.start_, selector.stop_
    n_epochs = len(study.X)
    quality = selector.quality_[start:stop].mean()
    findings: dict[str, Any] = {"start": start, "stop": stop, "n_epochs": n_epochs}
    findings |= {"mean_quality": quality, "objective": selector.objective_}
    table = pd.DataFrame({"epoch": np.arange(n_epochs), "quality": selector.quality_})
    summary = f"Keep epochs {start} to {stop - 1} of {result.file_name}, counted from 0"
    facts = [
        Fact("Epochs kept", f"{stop - start} of {n_epochs}", f"{(stop - start) / n_epochs:.0%}"),
        Fact("Mean quality", score(quality), f"all epochs: {score(selector.quality_.mean())}"),
    ]
    if study.starts is not None and study.sfreq:
        first = study.starts[start]
        last = study.starts[stop - 1] + study.X.shape[-1] / study.sfreq
        findings |= {"start_seconds": first, "stop_seconds": last}
        table.insert(1, "start_seconds", study.starts)
        summary += f": from {first:g} s to {last:g} s"
        facts.insert(1, Fact("Length", f"{last - first:g} s", "unbroken"))
    findings |= {"channels": study.ch_names, "left_out": study.left_out}

    caption = "The quality of each epoch, counted from 0. Higher is better; the kept run is shaded."
    sections = [Section("Quality", [Picture(partial(plot_epoch_quality, selector), caption)])]
    if result.other_lengths is not None:
        sections.append(_lengths_section(result.other_lengths))
    page = Page("The best run of epochs", f"{summary}.", facts, sections)
    settings = {
        "data": f"{counted(n_epochs, 'epoch')}, {counted(len(study.ch_names), 'channel')}",
        "quality": listing(np.ravel(selector.get_params()["quality"])),
        "objective": f"the {selector.objective} over epochs of the channels' {selector.aggregate}",
    }
    return Document("epochs", findings, page, table.assign(kept=selector.epoch_mask_), settings)


def _lengths_section(lengths: pd.DataFrame) -> Section:
    """What asking for a longer run would cost."""
    runs = lengths.query("feasible").drop_duplicates(["start", "stop"], keep="last")
    rows = [
        [f"{row.min_epochs}", f"{row.start} to {row.stop - 1}", f"{row.n_kept}", score(row.quality)]
        for row in runs.itertuples()
    ]
    table = Table(["Fewest epochs asked for", "Run", "Epochs kept", "Quality"], rows)
    text = "A longer run has to take in worse epochs. This is what other minimum lengths give."
    return Section("Other lengths", [text, table])
