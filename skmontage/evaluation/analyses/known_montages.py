"""Montages that exist already, and how a recording's channels can stand in for them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from skmontage.channels.montage import Montage
from skmontage.channels.names import sites_of
from skmontage.channels.positions.templates import site_positions
from skmontage.channels.sensors import EEG
from skmontage.channels.sites import recording_sites
from skmontage.electrodes.baselines import wired_like
from skmontage.evaluation.analyses.compare import Comparison
from skmontage.evaluation.lineup import ALL, SELECTED, Entry, Lineup, score_lineup
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.comparison import summarize_comparison

KNOWN_MONTAGES = {
    "10-20 system": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "Emotiv EPOC": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "Hild et al., for RSVP": "Fp1 Fp2 F7 Cz P7 P3 P8 PO3 PO4 O1 Oz O2",  # their table IV
    "OpenBCI Cyton": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "Unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "Emotiv Insight": "AF3 AF4 T7 T8 Pz",
    "Muse": "TP9 AF7 AF8 TP10",
}
_FURTHEST = 0.045  # metres, which takes in the next site of the 10-10 system


class StandIn(NamedTuple):
    channels: tuple[str, ...]
    replaced: dict[str, str]  # a site that was not recorded, and the neighbour that stands for it


def stand_ins(cap: Montage, pool: np.ndarray) -> dict[str, StandIn]:
    """The known montages with half their sites or more recorded, and a neighbour for each other."""
    recorded = {
        recording_sites(sites)[0]: name
        for name, sites, usable in zip(cap.names, sites_of(cap.names), pool, strict=True)
        if usable and cap.sensor == EEG and len(recording_sites(sites)) == 1
    }
    montages = {}
    for title, text in KNOWN_MONTAGES.items():
        sites = text.split()
        absent = [site for site in sites if site not in recorded]
        spare = [site for site in recorded if site not in sites]
        if 2 * len(absent) > len(sites) or len(absent) > len(spare):
            continue
        wanted = site_positions([(site,) for site in absent])
        offered = site_positions([(site,) for site in spare])
        gaps = np.linalg.norm(wanted[:, None] - offered, axis=2)
        rows, columns = linear_sum_assignment(np.where(gaps <= _FURTHEST, gaps, 1))
        if (gaps[rows, columns] <= _FURTHEST).all():
            replaced = {absent[i]: recorded[spare[j]] for i, j in zip(rows, columns, strict=True)}
            channels = tuple((recorded | replaced)[site] for site in sites)
            montages[title] = StandIn(channels, replaced)
    return montages


def score_known_montages(experiment: Experiment, comparison: Comparison) -> pd.DataFrame:
    """A row for each that can be stood in for, with the selected montage's features and reference.

    A reference that is not among its sites is worn beside them.
    """
    data, method = experiment.data, comparison.lineup.methods[SELECTED]
    known = stand_ins(data.cap, method.pool(experiment))
    if not known:
        return pd.DataFrame()
    entries = {}
    for split, others in comparison.lineup.entries.items():
        selected = others[0].device
        entries[split] = list(others)
        for title, (channels, _) in known.items():
            wiring = wired_like(selected.wiring, list(map(data.names.index, channels)), data.cap)
            entries[split].append(Entry(title, selected._replace(wiring=wiring)))
    lineup = Lineup(dict.fromkeys([SELECTED, *known], method), entries)
    table = score_lineup(experiment, lineup, comparison.decisions)
    scores = summarize_comparison(table, baseline=ALL).set_index("selector")
    montages = pd.DataFrame(list(known.values()), pd.Index(known, name="montage"))
    return montages.join(scores[["score", "score_low", "score_high"]]).reset_index()
