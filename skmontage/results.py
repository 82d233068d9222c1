"""What the workflows find: figures, decisions and cautions, with no page or picture."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skmontage.channels.montage import Montage, changed_montage
from skmontage.channels.names import match_key, sites_of
from skmontage.channels.sensors import EEG
from skmontage.electrodes.wiring import BIPOLAR, Wiring
from skmontage.evaluation import setup_minutes
from skmontage.evaluation.analyses.compare import Comparison
from skmontage.evaluation.decoders.decoder import Device, Features
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.preprocessing.references import Reference, own_references
from skmontage.study import Study


@dataclass(frozen=True, eq=False)
class Design:
    """A montage to wear. `cap` is the whole cap, with the costs that were used.

    If it `counts_reference`, that was chosen too, and is one of its electrodes. `read_against`
    is any reference that the recordings were given as they were read.
    """

    cap: Montage
    wiring: Wiring
    counts_reference: bool
    cost: float
    read_against: Reference = None

    @property
    def channels(self) -> list[str]:
        return list(self.wiring.names(self.cap.names))

    @property
    def picks(self) -> list[str]:
        """The recorded channels that it needs."""
        return [self.cap.names[electrode] for electrode in self.wiring.electrodes]

    @property
    def drawn(self) -> Wiring | list[str]:
        """What to give `plot_montage`."""
        return self.wiring if self.counts_reference else self.picks

    @property
    def reference(self) -> str | None:
        return self.wiring.reference_in(self.cap.names)

    @property
    def own_references(self) -> dict[str, list[str]]:
        return own_references(self.read_against, self.picks)

    @property
    def electrodes(self) -> list[str]:
        """Those of its channels, and then any references that the channels have of their own."""
        electrodes = self.cap.electrodes(self.picks)
        for names in self.own_references.values():
            known = set(map(match_key, electrodes))
            electrodes += [name for name in names if match_key(name) not in known]
        return electrodes

    @property
    def needs_reference(self) -> bool:
        """Whether it also needs the study's reference, which is not counted as an electrode."""
        sites = dict(zip(self.picks, sites_of(self.picks), strict=True))
        single = {name for name in sites if len(sites[name]) < 2}
        return not self.counts_reference and not single.issubset(self.own_references)

    @property
    def n_electrodes(self) -> int:
        return len(self.wiring) + 1 if self.counts_reference else len(self.electrodes)

    @property
    def setup_minutes(self) -> float | None:
        return setup_minutes(self.n_electrodes) if self.cap.sensor == EEG else None

    @property
    def montage(self) -> Montage:
        """Its electrodes, with any wiring as regions, which is how a saved montage shows that."""
        worn, names = self.cap.pick(self.picks), self.cap.names
        if not self.counts_reference:
            return worn
        roles = {"reference": [names[electrode] for electrode in self.wiring.leads[0][1]]}
        if self.wiring.reference == BIPOLAR:
            pairs = enumerate(self.wiring.pairs, start=1)
            roles = {f"pair {number}": [names[end] for end in pair] for number, pair in pairs}
        return changed_montage(worn, regions=worn.regions | roles)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A method's held-out decisions, their `summary`, and the `figures` that the JSON has.

    `predictions` are None without labels. Of two `classes`, a high score speaks for the last.
    """

    comparison: Comparison
    summary: pd.DataFrame
    figures: Mapping[str, Any]
    predictions: Any
    classes: list[Any]
    min_recall: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """`notes` are choices made for the user, and `cautions` what to know before trusting it."""

    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoredResult(Result):
    """`features` are those that judged the montages, in each fold."""

    experiment: Experiment
    features: list[Features]


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectResult(ScoredResult):
    """The last four tables take some time, and are only made for a report.

    `setting` has the integer program's alpha and lambda, where those decide the montage. `device`
    is the montage with its decoder, and `blend` has what the blend scores in that decoder's place.
    """

    method_name: str
    setting: Mapping[str, float]
    design: Design
    device: Device
    is_chosen_once: bool
    held_out: HeldOut | None
    blend: Mapping[str, Any] | None = None
    alpha_path: pd.DataFrame | None = None
    other_alphas: pd.DataFrame | None = None
    other_sizes: pd.DataFrame | None = None
    known_montages: pd.DataFrame | None = None
    robustness: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class DemoResult(Result):
    selection: SelectResult
    grid: pd.DataFrame
    best: int
    planted: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class CompareResult(ScoredResult):
    """`designs` are each method's choice from all the data, at the size of the `best` row."""

    scores: pd.DataFrame
    summary: pd.DataFrame
    best: pd.Series
    designs: Mapping[str, Design]


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchResult(ScoredResult):
    """`search` is the fitted `ExhaustiveChannelSelector`."""

    search: Any
    n_top: int
    design: Design
    held_out: HeldOut | None


@dataclass(frozen=True, kw_only=True, eq=False)
class SweepResult(ScoredResult):
    sweep: pd.DataFrame
    summary: pd.DataFrame
    percent: float
    recommended_size: int


@dataclass(frozen=True, kw_only=True, eq=False)
class EpochsResult(Result):
    """`selector` is the fitted `ContiguousEpochSelector`. `other_lengths` is its sensitivity."""

    file_name: str
    study: Study
    selector: Any
    other_lengths: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True, eq=False)
class InspectResult(Result):
    """`counts` has the epochs of each subject and class. `unsettled` names what stops loading."""

    files: list[dict[str, Any]]
    counts: pd.DataFrame
    channels: list[str]
    left_out: Mapping[str, str]
    unsettled: list[str]
    guesses: list[str]


UNKNOWN = "-"  # an inspection's subject or class
