"""The selectors, by the names that results and the command line know them by."""

from typing import Any

from skmontage.criteria import Reconstruction, RenyiInformation
from skmontage.electrodes.selector import ElectrodeSelector
from skmontage.selectors.consensus import ConsensusSelector
from skmontage.selectors.energy_ratio import EnergyRatioSelector
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.selectors.mutual_info import MutualInfoSelector
from skmontage.selectors.pfa import PFASelector
from skmontage.selectors.separability import SeparabilitySelector
from skmontage.selectors.sequential import (
    BackwardChannelSelector,
    ForwardChannelSelector,
    SFFSChannelSelector,
)
from skmontage.selectors.subset import SubsetSelector

METHODS: dict[str, Any] = {
    "separability": SeparabilitySelector,
    "mip": MIPChannelSelector,
    "forward": ForwardChannelSelector,
    "sffs": SFFSChannelSelector,
    "backward": BackwardChannelSelector,
    "mutual-info": MutualInfoSelector,
    "pfa": PFASelector,
    "energy-ratio": EnergyRatioSelector,
    "consensus": ConsensusSelector,
    "reconstruction": lambda: SubsetSelector(Reconstruction()),
}
_CRITERIA: dict[type, str] = {RenyiInformation: "mutual-info", Reconstruction: "reconstruction"}


def method_name(chooser: Any) -> str:
    criterion = type(getattr(chooser, "criterion", None))
    if criterion in _CRITERIA:
        return _CRITERIA[criterion]
    names = {tuple: "named channels", ElectrodeSelector: "electrodes"}
    names |= {kind: name for name, kind in METHODS.items()}
    return names.get(type(chooser), type(chooser).__name__)
