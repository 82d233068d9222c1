"""What the selectors and the feature transformers share: names and containers of their output."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.columns import Label
from skmontage.channels.inputs.gateway import SENSORS, sensors_of
from skmontage.channels.layout import Layout
from skmontage.channels.named_array import named


class _Tabulating(TransformerMixin, BaseEstimator):
    """scikit-learn wraps this `transform`, to make of `table` what `set_output` asks for."""

    def transform(self, X: Any, *table: np.ndarray) -> Any:
        return table[0]


class _Transforming:
    """Stays outside scikit-learn's classes, whose wrapper cannot make a table of 3-D results."""

    def transform(self: Any, X: Any) -> Any:
        """Keep the selected channels, or compute each channel's features.

        Parameters
        ----------
        X : array-like, DataFrame, mne.Epochs or their spectrum
            As in `fit`. If it carries names, its channels may come in any order, and a selector
            needs only those that it keeps.

        Returns
        -------
        ndarray or DataFrame
            With as many axes as `X`, and with its channels' names, positions and bad marks for
            the next step. `set_output` makes a table of features, and of a selector's 2-D result.
        """
        check_is_fitted(self)
        values, labels = self._transform(X)
        layout = self._layout
        unused = [name for name, used in zip(layout.names, layout.checked, strict=True) if not used]
        sensors = sensors_of(X)._replace(bads=unused)
        if values.ndim == 2 or self._flattens_for_tables:
            table = _Tabulating.transform(self, X, values.reshape(len(values), -1))
            if isinstance(table, pd.DataFrame) and isinstance(sensors.positions, dict):
                table.attrs[SENSORS] = list(sensors)
            if not isinstance(table, np.ndarray):
                return table
        return named(values, labels if layout.labels else None, sensors)

    def fit_transform(self: Any, X: Any, y: ArrayLike | None = None, **fit_params: Any) -> Any:
        """Fit to `X`, then transform it.

        Parameters
        ----------
        X, y
            As in `fit`.
        **fit_params
            Passed to `fit`.
        """
        return self.fit(X, y, **fit_params).transform(X)


class ChannelTransformer(_Transforming, _Tabulating):  # type: ignore[misc]
    """Base of the transformers that keep channels apart."""

    _layout: Layout
    _flattens_for_tables = False

    def _transform(self, X: Any) -> tuple[np.ndarray, list[Label]]:
        """The result, and the label of each entry along its axis 1."""
        raise NotImplementedError

    def _check_input_features(self, input_features: ArrayLike) -> np.ndarray:
        names = np.asarray(input_features, dtype=object)
        if not np.array_equal(names, getattr(self, "feature_names_in_", names)):
            raise ValueError("input_features is not equal to feature_names_in_.")
        if len(names) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to the number of features "
                f"({self.n_features_in_}), got {len(names)}."
            )
        return names

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
