"""A decoder is features and a model. A device is a decoder and the wiring that feeds it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skmontage.criteria.tailoring import needs_epochs
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.models.blend import Blend
from skmontage.evaluation.models.named import for_many_columns
from skmontage.features.bands import unusual_range
from skmontage.features.covariances import fewer_components, to_tangent_space
from skmontage.features.sets import as_transformer, describe_set, set_of, with_rate
from skmontage.study import Study


@dataclass(frozen=True)
class Features:
    """What describes each channel. Two are equal if the same name or transformer was `given`.

    `steps` compute them, or are None for the data as they stand. `name` is that of a feature set.
    """

    given: Any
    steps: Any = field(compare=False)
    name: str | None = field(compare=False)
    description: str = field(compare=False)

    @classmethod
    def of(cls, given: Any, study: Study, splitter: Callable[[Any], Any] | None = None) -> Features:
        """`splitter` makes the splitter for any step that has a number of folds."""
        span = unusual_range(study.band, study.sfreq or getattr(study.features, "sfreq_", None))
        steps = as_transformer(given, span)
        if steps is not None:
            steps = with_rate(steps, study.sfreq)
        if steps is not None and splitter is not None:
            for key, cv in steps.get_params().items():
                if key.endswith("__cv") and isinstance(cv, Integral | None):
                    steps.set_params(**{key: splitter(cv)})

        shown = study.features if given is None else given
        if hasattr(shown, "steps") and len(shown) == 1:
            shown = shown[0]
        name = set_of(shown)
        if name:
            is_by_name = isinstance(given, str | None)  # a transformer keeps its own bands
            return cls(given, steps, name, describe_set(name, span if is_by_name else None))
        description = "as given" if shown is None else " ".join(repr(shown).split())
        return cls(given, steps, None, description)

    @property
    def learns(self) -> bool:
        """Whether they must be fitted again in each fold. A named set learns nothing."""
        return self.steps is not None and self.name is None

    def to_choose_from(self, study: Study) -> Features:
        """Selectors weigh each channel's own features. For covariances, those are band powers."""
        if self.name == "covariances" and self.steps is not None:
            return Features.of("log-power", study)
        return self


class Decoder(NamedTuple):
    """`estimator` and `flatten` are as the options have them.

    One that `is_audition` only helps to pick features, so no user or checkpoint meets its model.
    """

    features: Features
    estimator: Any
    flatten: bool
    is_audition: bool = False

    def model(self, is_wide: bool = False) -> tuple[Any, bool]:
        """All that follows the features, and whether it takes them flat.

        If the montage `is_wide`, the model is one that fits in memory.
        """
        estimator = self.estimator
        if isinstance(estimator, Blend) and self.features.steps is not None:
            estimator = clone(estimator).set_params(sfreq=None)  # it gets a table
        if self.has_tangents:
            reduction = [fewer_components()] if is_wide else []
            tangents = to_tangent_space(deferred=self.is_audition)
            return make_pipeline(*reduction, *tangents, estimator), False
        return (for_many_columns(estimator) if is_wide else estimator), self.flatten

    @property
    def has_tangents(self) -> bool:
        """Whether covariances become vectors on their way to the estimator."""
        takes_matrices = needs_epochs(self.estimator) and not isinstance(self.estimator, Blend)
        return self.features.name == "covariances" and self.flatten and not takes_matrices


class Device(NamedTuple):
    """What gets a score."""

    decoder: Decoder
    wiring: Wiring
