"""ROC AUC and the partial PR area for many classifiers at once, with exact ties."""

import numpy as np

from skmontage.compiled import kernel

_CELLS_PER_POSITIVE = 8


def ranking_areas(
    scores: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    positive: int,
    min_recall: float,
    is_small: bool = False,
) -> np.ndarray:
    """The ROC AUC and partial PR area of one class against the rest, for each row of `scores`.

    Class ``c`` is ``scores[:, bounds[c] : bounds[c + 1]]``, and each of its samples weighs
    ``weights[c]``. A `min_recall` of 1 spares the second area, which is then NaN.
    """
    negative_weights = weights / weights[positive]
    negative_weights[positive] = 0
    if is_small:
        labels = np.arange(len(weights)).repeat(bounds[1:] - bounds[:-1])
        return _sorted_areas(
            scores, 1.0 * (labels == positive), negative_weights[labels], min_recall
        )
    positives = np.sort(scores[:, bounds[positive] : bounds[positive + 1]], axis=1)
    return _areas(np.ascontiguousarray(scores), positives, bounds, negative_weights, min_recall)


def _sorted_areas(
    scores: np.ndarray, hits: np.ndarray, misses: np.ndarray, min_recall: float
) -> np.ndarray:
    """Down each ranking, with what every sample adds to the hits and to the false alarms."""
    order = np.argsort(-scores, axis=1)
    ranked = scores[np.arange(len(scores))[:, None], order]
    counts = np.zeros((2, len(scores), len(hits) + 1))
    np.cumsum(hits[order], axis=1, out=counts[0, :, 1:])
    np.cumsum(misses[order], axis=1, out=counts[1, :, 1:])
    is_tied = ranked[:, 1:] == ranked[:, :-1]
    if is_tied.any():  # the counts rise only at the last of equal scores
        counts[:, :, 1:-1] *= ~is_tied
        np.maximum.accumulate(counts, axis=2, out=counts)
    true_positives, false_positives = counts
    n_positives = true_positives[0, -1]
    steps = true_positives[:, 1:] - true_positives[:, :-1]
    wrong_pairs = np.vecdot(steps, false_positives[:, 1:] + false_positives[:, :-1]) / 2
    areas = np.full((len(scores), 2), np.nan)
    areas[:, 0] = np.maximum(1 - wrong_pairs / (n_positives * false_positives[:, -1]), 0)
    if min_recall < 1:
        widths = np.diff(np.maximum(true_positives / n_positives, min_recall))
        precision = true_positives / np.maximum(true_positives + false_positives, 1e-300)
        areas[:, 1] = np.vecdot(widths, precision[:, 1:]) / (1 - min_recall)
    return areas


@kernel
def _areas(
    scores: np.ndarray,
    positives: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    min_recall: float,
) -> np.ndarray:
    """Only the positives are sorted: each negative is counted into the gap where it falls."""
    n_positives = positives.shape[1]
    areas = np.empty((len(scores), 2))
    for m in range(len(scores)):
        thresholds = positives[m]
        landed: np.ndarray = np.zeros(n_positives + 1)
        tied = np.zeros(n_positives + 1)
        for c in range(len(weights)):
            if weights[c] > 0:
                _count(scores[m, bounds[c] : bounds[c + 1]], thresholds, weights[c], landed, tied)

        above = wrong_pairs = precision_area = 0.0
        stop = n_positives
        while stop > 0:  # down through the groups of equal positives
            start = stop - 1
            while start > 0 and thresholds[start - 1] == thresholds[start]:
                start -= 1
            above += landed[stop]
            hits = n_positives - start
            wrong_pairs += (stop - start) * (above + tied[start] / 2)
            width = hits / n_positives - max((n_positives - stop) / n_positives, min_recall)
            precision_area += max(width, 0.0) * hits / (hits + above + tied[start])
            stop = start
        areas[m, 0] = 1 - wrong_pairs / (n_positives * (above + landed[0]))
        areas[m, 1] = precision_area / (1 - min_recall)
    return areas


@kernel
def _count(
    negatives: np.ndarray,
    thresholds: np.ndarray,
    weight: float,
    landed: np.ndarray,
    tied: np.ndarray,
) -> None:
    """Count negatives by how many thresholds lie below them, and note those that equal one.

    A fine grid over the thresholds places most negatives at once; the rest are bisected.
    """
    n_cells = _CELLS_PER_POSITIVE * len(thresholds)
    lowest = thresholds[0]
    gain = min(n_cells / (thresholds[-1] - lowest), 1e300)
    starts = np.zeros(n_cells + 4, np.uint32)
    running = 0
    for cell in _cells(thresholds, lowest, gain, n_cells):
        starts[cell + 1] += 1
    for cell in range(len(starts)):
        running += starts[cell]
        starts[cell] = running

    # No branch here: it could not be predicted, and would cost more than all the rest.
    cells = _cells(negatives, lowest, gain, n_cells)
    unplaced = np.empty(len(negatives), np.uint32)
    n_unplaced = 0
    for i in range(len(negatives)):
        low, high = starts[cells[i]], starts[cells[i] + 1]
        landed[low] += weight * (low == high)
        unplaced[n_unplaced] = i
        n_unplaced += low != high

    for i in unplaced[:n_unplaced]:
        low = np.intp(starts[cells[i]])
        width = np.intp(starts[cells[i] + 1]) - low
        while width > 1:
            low += (width // 2) * (thresholds[low + width // 2 - 1] < negatives[i])
            width -= width // 2
        tied[low] += weight * (thresholds[low] == negatives[i])
        landed[low + (thresholds[low] < negatives[i])] += weight


@kernel
def _cells(values: np.ndarray, lowest: float, gain: float, n_cells: int) -> np.ndarray:
    cells = np.empty(len(values), np.uint32)
    for i in range(len(values)):
        cells[i] = np.int32(min(max((values[i] - lowest) * gain + 1, 0.0), n_cells + 2.0))
    return cells
