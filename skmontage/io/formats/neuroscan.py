"""Neuroscan's .cnt files, which often misstate the width of their samples, and ANT's."""

import inspect
import warnings
from contextlib import suppress

import numpy as np

from skmontage.io.files.sources import Source
from skmontage.io.opened import Opened, Reading
from skmontage.messages import Guess

_LARGEST_SPREAD = 0.01  # volts; two 16-bit samples that are read as one come out far above it


def open_cnt(source: Source, options: Reading) -> Opened:
    import mne

    with source.path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return Opened.of_raw(source, mne.io.read_raw_ant(source.path, verbose="warning"))
    # If the header's count of samples fits neither width, MNE raises, or formerly only warned.
    with suppress(RuntimeError, RuntimeWarning), warnings.catch_warnings():
        warnings.filterwarnings("error", "Could not define the number of bytes")
        return Opened.of_raw(source, mne.io.read_raw_cnt(source.path, verbose="warning"))
    # An older MNE counts them anew without being asked.
    parameters = inspect.signature(mne.io.read_raw_cnt).parameters
    recount = {"recompute_n_samples": True} if "recompute_n_samples" in parameters else {}
    for bits in (32, 16):
        raw = mne.io.read_raw_cnt(source.path, data_format=f"int{bits}", **recount, verbose="error")
        start = raw.get_data(stop=min(raw.n_times, 10_000), verbose="error")
        if np.median(start.std(axis=1)) < _LARGEST_SPREAD:
            text = f"{source.name} is taken to hold {bits}-bit samples, by their size."
            options.note(Guess(text))
            return Opened.of_raw(source, raw)
    raise ValueError("it holds neither 16-bit nor 32-bit EEG. Export it as EDF.")
