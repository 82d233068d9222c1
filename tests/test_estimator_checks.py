from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.estimator_checks import parametrize_with_checks

import skmontage
from skmontage.criteria import Reconstruction, Scatter


@parametrize_with_checks(
    [
        skmontage.BayesMOGClassifier(),
        skmontage.BayesMOGClassifier(covariance_type="full"),
        skmontage.BayesMOGClassifier(covariance_type="diag"),
        # Shrunk, since some checks have more columns than rows, which would leave the fast path.
        skmontage.BackwardChannelSelector(LinearDiscriminantAnalysis("lsqr", 0.1), cv=2),
        skmontage.ElectrodeSelector(n_electrodes=2),
        skmontage.EnergyRatioSelector(),
        skmontage.ExhaustiveChannelSelector(n_channels=1, cv=2),
        skmontage.ForwardChannelSelector(max_channels=2, cv=2),
        skmontage.MIPChannelSelector(),
        skmontage.MIPChannelSelector(usefulness="precomputed"),
        skmontage.MutualInfoSelector(),
        skmontage.PFASelector(),
        skmontage.RandomChannelSelector(),
        skmontage.SeparabilitySelector(),
        skmontage.SubsetSelector(Scatter()),
        skmontage.SubsetSelector(Reconstruction()),
        skmontage.SFFSChannelSelector(n_channels=1, cv=2),
    ]
)
def test_scikit_learn_contract(estimator, check):
    check(estimator)
