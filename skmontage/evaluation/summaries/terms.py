"""Read each person's terms back from a table of scores."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skmontage.evaluation.splits.meaning import Meaning

_NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?|nan")


def with_terms(results: pd.DataFrame) -> pd.DataFrame:
    """The table, with tuples of numbers as its ``units`` and ``terms``.

    One from an earlier release has none. Its splits are then the units, and their scores the terms.
    """
    if not {"definition", "units", "terms"} <= set(results) or results["definition"].isna().any():
        results = results.assign(
            definition=Meaning().name, units=results["split"], terms=results["score"]
        )
    if results["definition"].nunique() > 1:
        raise ValueError(
            f"The table mixes scores {' and '.join(results['definition'].unique())}, which mean "
            "different things. Summarise each part by itself."
        )
    units, terms = (list(map(_numbers, results[name])) for name in ("units", "terms"))
    return results.assign(units=units, terms=terms)


def terms_by(results: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The mean ``term`` of each ``unit``, within each combination of `keys`."""
    counts = results["units"].map(len).to_numpy()
    table = results[keys].iloc[np.repeat(np.arange(len(results)), counts)]
    table = table.assign(
        unit=np.concatenate(results["units"].tolist()),
        term=np.concatenate(results["terms"].tolist()),
    )
    return table.groupby([*keys, "unit"], sort=False, as_index=False, observed=True).mean()


def _numbers(cell: Any) -> tuple[float, ...]:
    """A table that was saved as CSV has text here, or one number, or none."""
    if isinstance(cell, str):
        return tuple(map(float, _NUMBER.findall(cell)))
    if np.ndim(cell):
        return tuple(cell)
    return () if pd.isna(cell) else (cell,)
