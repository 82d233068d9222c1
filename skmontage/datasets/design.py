"""The design that every simulated study shares: subjects, labels and seizure foci."""

from numbers import Integral, Real

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state, check_scalar

from skmontage.datasets.head import Head
from skmontage.study import Study

Seed = int | np.random.RandomState | np.random.Generator | None


class Design:
    """A study's `head`, its generator `rng`, and 0/1 `labels` of shape (subjects, epochs).

    The labels are shuffled, and every subject has both classes.
    """

    def __init__(
        self, head: Head, n_subjects: int, n_epochs: int, positive_fraction: float, seed: Seed
    ) -> None:
        self.head = head
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(check_random_state(seed).randint(2**31, size=4))
        self.rng = seed
        check_scalar(n_subjects, "n_subjects", Integral, min_val=1)
        check_scalar(n_epochs, "n_epochs", Integral, min_val=2)
        bounds = {"min_val": 0, "max_val": 1, "include_boundaries": "neither"}
        check_scalar(positive_fraction, "positive_fraction", Real, **bounds)
        self.labels = np.zeros((n_subjects, n_epochs), dtype=int)
        self.labels[:, : np.clip(round(positive_fraction * n_epochs), 1, n_epochs - 1)] = 1
        self.rng.permuted(self.labels, axis=1, out=self.labels)

    def draw_strengths(self, effect: float) -> np.ndarray:
        """How strongly each of one subject's sources follows the label."""
        check_scalar(effect, "effect", Real, min_val=0)
        return effect * self.rng.lognormal(sigma=0.15, size=len(self.head.planted))

    def seizure_spread(self, patient: int, elsewhere: float) -> np.ndarray:
        """Each source's part in a patient's seizures: 1 at the focus, else ``elsewhere``."""
        n_sources = len(self.head.planted)
        return np.where(np.arange(n_sources) == patient % n_sources, 1, elsewhere)

    def seizure_foci(self) -> pd.Categorical:
        """Each row's focus, as `seizure_spread` assigns it; categorical, so a byte a row."""
        n_patients, n_epochs = self.labels.shape
        return pd.Categorical(np.resize(self.head.planted_names, n_patients)).repeat(n_epochs)

    def as_study(self, X: np.ndarray, sfreq: float | None = None) -> Study:
        """Join the subjects of ``X``, (subjects, epochs, channels, ...), into one study."""
        n_subjects, n_epochs = self.labels.shape
        study = Study(
            X=X.reshape(self.labels.size, *X.shape[2:]),
            y=self.labels.ravel(),
            groups=np.arange(n_subjects, dtype=np.int32).repeat(n_epochs),
            grouped_by="subject",
            channels=self.head.names,
            kind="signals" if sfreq else "features",
            sfreq=sfreq,
        )
        study.planted = self.head.planted_names
        return study
