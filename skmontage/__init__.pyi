from .channels.constraints import Constraints as Constraints
from .channels.montage import Montage as Montage
from .designer.explore import Designer as Designer
from .designer.explore import explore as explore
from .electrodes.selector import ElectrodeSelector as ElectrodeSelector
from .epochs import ContiguousEpochSelector as ContiguousEpochSelector
from .features import SpectralFeatures as SpectralFeatures
from .features import TimeBins as TimeBins
from .features import TimeFeatures as TimeFeatures
from .mixture.classifier import BayesMOGClassifier as BayesMOGClassifier
from .selectors.base import ChannelSelector as ChannelSelector
from .selectors.chance import RandomChannelSelector as RandomChannelSelector
from .selectors.consensus import ConsensusSelector as ConsensusSelector
from .selectors.energy_ratio import EnergyRatioSelector as EnergyRatioSelector
from .selectors.exhaustive import ExhaustiveChannelSelector as ExhaustiveChannelSelector
from .selectors.mip import MIPChannelSelector as MIPChannelSelector
from .selectors.mutual_info import MutualInfoSelector as MutualInfoSelector
from .selectors.pfa import PFASelector as PFASelector
from .selectors.separability import SeparabilitySelector as SeparabilitySelector
from .selectors.sequential import BackwardChannelSelector as BackwardChannelSelector
from .selectors.sequential import ForwardChannelSelector as ForwardChannelSelector
from .selectors.sequential import SFFSChannelSelector as SFFSChannelSelector
from .selectors.subset import SubsetSelector as SubsetSelector
from .study import Study as Study
from .workflows.assessment import Assessment as Assessment
from .workflows.assessment import assess_montage as assess_montage

__version__: str
