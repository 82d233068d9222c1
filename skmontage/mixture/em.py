"""EM for one Gaussian mixture a class.

Samples are standardised and sorted by class: class ``c`` is ``rows[:, bounds[c] : bounds[c + 1]]``.
The rules here also take a leading axis of subsets, so that the searches share them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from skmontage.mixture.settings import AUTO, DIAG, TIED, Settings

# Stands in for the size of a component that has no samples.
EMPTY = 1e-12
# Added to every variance, so that no covariance is singular.
FLOOR = 1e-6
POWER_STEPS = 4
# A sample that lies on a cut, as whole numbers may, goes to one side whatever the rounding.
MARGIN = 1e-9


class Mixtures(NamedTuple):
    """Fitted mixtures, by class and then component. Those that a class lacks have no weight.

    A factor is the Cholesky factor of a covariance or, if that is diagonal, one row of roots.
    """

    weights: np.ndarray
    means: np.ndarray
    factors: np.ndarray
    settings: Settings
    n_iter: int
    converged: bool

    def log_likelihoods(self, rows: np.ndarray) -> np.ndarray:
        """``log p(x | class)``, up to a constant, of shape (n_classes, n_samples)."""
        by_class = []
        for c, n in enumerate(self.settings.n_components):
            means, factors = self.means[c, :n], self.factors[c, :n]
            by_class.append(np.logaddexp.reduce(_terms(rows, self.weights[c, :n], means, factors)))
            if len(factors) < n:
                by_class[-1] += _log_density(rows, means[0], factors[0])
        return np.array(by_class)


def fit_mixtures(
    rows: np.ndarray, bounds: np.ndarray, nudge: np.ndarray, settings: Settings
) -> Mixtures:
    """`nudge` holds a random number for each sample."""
    classes = np.split(rows, bounds[1:-1], axis=1)
    sizes = settings.n_components.tolist()
    shares = [
        first_shares(part.T.__rmatmul__, part.__rmatmul__, n, nudge[None, None, : part.shape[1]])[0]
        for part, n in zip(classes, sizes, strict=True)
    ]
    if settings.kind == TIED:
        wholes = [np.atleast_2d(np.cov(part, bias=True)) for part in classes]
    n_iter = 0
    settled = max(sizes) == 1
    while True:
        counts = [share.sum(axis=1) + EMPTY for share in shares]
        weighted = zip(shares, classes, counts, strict=True)
        means = [share @ part.T / count[:, None] for share, part, count in weighted]
        if settings.kind == TIED:
            matrices = list(map(_tied, wholes, counts, means))
            supports = [count.sum(keepdims=True) for count in counts]
        else:
            separate = partial(_separate, diagonal=settings.kind == DIAG)
            matrices = list(map(separate, classes, shares, counts, means))
            supports = counts
        factors = _factors(np.concatenate(matrices), np.concatenate(supports), settings)
        by_class = np.split(factors, np.cumsum(list(map(len, matrices)))[:-1])
        if settled or n_iter == settings.max_iter:
            weights = _padded([count / count.sum() for count in counts])
            arrays = weights, _padded(means), _padded(by_class)
            return Mixtures(*arrays, settings, max(n_iter, 1), settled)

        terms = map(_terms, classes, counts, means, by_class)
        gain = sum(map(reassign, terms, shares))
        n_iter += 1
        settled = bool(gain <= settings.tol * bounds[-1])


def first_shares(
    correlate: Callable[..., np.ndarray],
    project: Callable[..., np.ndarray],
    n_components: int,
    nudge: np.ndarray,
) -> np.ndarray:
    """Start a class's mixture by cutting its widest component across its main axis, repeatedly.

    The axis is found by power iteration from `nudge`, of shape (n_subsets, 1, n_samples).
    """
    shares = np.zeros((len(nudge), n_components, nudge.shape[2]))
    shares[:, 0] = 1
    for new in range(1, n_components):
        members = shares[:, :new]
        along = nudge
        for step in range(POWER_STEPS + 1):
            if step:
                axis = correlate(along)
                along = project(axis / (np.linalg.norm(axis, axis=2, keepdims=True) + EMPTY))
            if new == 1:  # all samples are members
                along = along - along.mean(axis=2, keepdims=True)
            else:
                centre = np.vecdot(along, members) / (members.sum(axis=2) + EMPTY)
                along = (along - centre[..., None]) * members
        subsets = np.arange(len(shares))
        widest = np.vecdot(along, along).argmax(axis=1)
        shares[:, new] = along[subsets, widest] > MARGIN
        shares[subsets, widest] -= shares[:, new]
    return shares


def reassign(terms: np.ndarray, shares: np.ndarray) -> Any:
    """The E-step, in place, from (..., n_components, n_samples). Returns how far shares moved.

    The measure is the triangular discrimination: to second order the gain in EM's lower bound on
    the log-likelihood, but with no logarithm to take.
    """
    terms -= terms.max(axis=-2, keepdims=True)
    np.exp(terms, out=terms)
    terms /= terms.sum(axis=-2, keepdims=True)
    moves = terms - shares
    shares += terms
    shares += EMPTY
    gain = np.vecdot(moves, np.divide(moves, shares, out=shares)).sum(axis=-1)
    shares[:] = terms
    return gain


def pooling_of(supports: np.ndarray, n_parameters: float, pooling: float) -> tuple[Any, Any]:
    """The pooled covariance's share in each, and the samples that the blend is then worth."""
    share = n_parameters / (n_parameters + supports) if pooling == AUTO else pooling + 0 * supports
    return share, 1 / ((1 - share) ** 2 / supports + share * (2 - share) / supports.sum())


def shrinkage_of(trace: Any, squares: Any, width: int, support: Any, shrinkage: float) -> Any:
    """If it is automatic, the oracle approximating shrinkage (Chen et al., 2010)."""
    if shrinkage != AUTO:
        return np.full(np.shape(trace), shrinkage)
    noise = squares + trace**2
    signal = (support + 1) * (squares - trace**2 / width)
    return np.divide(noise, signal, out=np.ones_like(noise), where=signal > noise)


def _tied(whole: np.ndarray, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The class's covariance less the spread of its components: no pass over the samples."""
    weights = counts / counts.sum()
    offsets = means - weights @ means
    return (whole - offsets.T * weights @ offsets)[None]


def _separate(
    rows: np.ndarray, shares: np.ndarray, counts: np.ndarray, means: np.ndarray, diagonal: bool
) -> np.ndarray:
    matrices = []
    for share, count, mean in zip(shares, counts, means, strict=True):
        centred = (rows - mean[:, None]) * np.sqrt(share / count)
        matrices.append(np.vecdot(centred, centred)[None] if diagonal else centred @ centred.T)
    return np.array(matrices)


def _factors(matrices: np.ndarray, supports: np.ndarray, settings: Settings) -> np.ndarray:
    """Blend each covariance with the pooled one, shrink it, and factorise it."""
    _, height, width = matrices.shape
    n_parameters = width if height == 1 else width * (width + 1) / 2
    share, support = pooling_of(supports, n_parameters, settings.pooling)
    pooled = np.tensordot(supports / supports.sum(), matrices, axes=1)
    matrices = matrices + share[:, None, None] * (pooled - matrices)
    if height == 1:
        trace = matrices.sum(axis=(1, 2))
        identity = np.ones((1, width))
        fixed = np.full_like(trace, settings.shrinkage)
        shrinkage = 2 / (support + 2) if settings.shrinkage == AUTO else fixed
    else:
        trace = np.einsum("mii->m", matrices)
        identity = np.eye(width)
        squares = np.einsum("mij,mij->m", matrices, matrices)
        shrinkage = shrinkage_of(trace, squares, width, support, settings.shrinkage)
    matrices *= 1 - shrinkage[:, None, None]
    matrices += (shrinkage * trace / width + FLOOR)[:, None, None] * identity
    return np.sqrt(matrices) if height == 1 else np.linalg.cholesky(matrices)


def _terms(
    rows: np.ndarray, weights: np.ndarray, means: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """``log(weight * density)`` of each component; if they are tied, less the first's density."""
    if len(factors) < len(weights):
        slopes = cho_solve((factors[0], True), (means - means[0]).T, check_finite=False).T
        terms = slopes @ rows - np.vecdot(slopes, means + means[0])[:, None] / 2
    else:
        terms = np.array(list(map(partial(_log_density, rows), means, factors)))
    return terms + np.log(weights)[:, None]


def _log_density(rows: np.ndarray, mean: np.ndarray, factor: np.ndarray) -> np.ndarray:
    centred = rows - mean[:, None]
    if len(factor) == 1:
        whitened = centred / factor.T
        roots = factor[0]
    else:
        whitened = solve_triangular(factor, centred, lower=True, check_finite=False)
        roots = factor.diagonal()
    return -np.einsum("ij,ij->j", whitened, whitened) / 2 - np.log(roots).sum()


def _padded(parts: list[np.ndarray]) -> np.ndarray:
    whole = np.zeros((len(parts), max(map(len, parts)), *parts[0].shape[1:]))
    for slot, part in zip(whole, parts, strict=True):
        slot[: len(part)] = part
    return whole
