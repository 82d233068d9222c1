"""L2 logistic regression by L-BFGS, warm-started and preconditioned.

Coefficients have shape (n_outputs, n_columns + 1), with the intercept last. Two classes have one
output, as in scikit-learn.
"""

import numpy as np

from skmontage.compiled import add_scaled, cholesky, cholesky_solve, correlate, dot, kernel, project
from skmontage.criteria.fast.classifiers.batch import Rows, Subsets
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.criteria.fast.conditioning import penalty_of

_MOST_STEPS = 200
_MOST_TRIALS = 30
_MEMORY = 12


class Logistic(FoldModel):
    """`LogisticRegression` with an L2 penalty."""

    most_uncompiled = 30_000

    def prepare(self) -> None:
        fold = self.fold
        self.penalty = penalty_of(self.estimator)
        shares = fold.counts / fold.counts.sum()
        self.covariance = fold.pooled(shares)
        self.covariance += fold.means.T * shares @ fold.means
        self.labels = np.repeat(np.arange(len(shares)), fold.counts)
        self.weights = self.class_weights()[self.labels].astype(float)

    def decide(self, subsets: Subsets, test: np.ndarray) -> np.ndarray:
        masks = subsets.masks
        rows = self.fold.training_rows(masks)
        n_outputs = 1 if len(self.classes) == 2 else len(self.classes)
        is_small = self.is_small(masks)
        start = np.zeros((n_outputs, masks.shape[1] + 1))
        if not is_small:
            # The columns that most subsets share are their parent, in whichever way they moved.
            parent = np.flatnonzero(masks.mean(axis=0) > 0.5)
            start[:, np.r_[parent, -1]] = np.nan_to_num(self._fit(rows, parent, start))
        testing = self.fold.test_rows(test, masks)
        decisions = np.empty((len(masks), n_outputs, len(test)))
        for batch in subsets.batches:
            if is_small:
                fitted = self._newton(rows[batch.columns])
            else:
                fitted = np.array([self._fit(rows, columns, start) for columns in batch.columns])
            slopes, intercepts = fitted[..., :-1], fitted[..., -1:]
            decisions[batch.places] = Rows(testing, batch).project(slopes) + intercepts
        return decisions

    def _newton(self, rows: np.ndarray) -> np.ndarray:
        """The coefficients of a small batch, from rows of (n_subsets, width, n_samples)."""
        rows = np.concatenate([rows, np.ones_like(rows[:, :1])], axis=1)
        n_subsets, width, _ = rows.shape
        is_binary = len(self.classes) == 2
        truth = np.eye(len(self.classes))[:, self.labels]
        if is_binary:
            truth = truth[1:]
        # With more classes, a constant added to every intercept changes nothing.
        penalties = np.tile(np.r_[np.full(width - 1, self.penalty), 1e-8], (len(truth), 1))
        fitted, step = np.zeros((2, n_subsets, *penalties.shape))
        columns = rows.swapaxes(1, 2)
        least = np.full(n_subsets, np.inf)
        for _ in range(_MOST_TRIALS):
            trial = fitted - step
            logits = trial @ rows
            totals = np.logaddexp.reduce(logits, axis=1, initial=0 if is_binary else -np.inf)
            loss = (totals - (logits * truth).sum(axis=1)) @ self.weights
            loss += np.sum(penalties * trial**2, axis=(1, 2)) / 2
            better = loss <= least * (1 + 1e-12)
            fitted[better], least[better] = trial[better], loss[better]
            chances = np.exp(logits - totals[:, None])
            gradient = (chances - truth) * self.weights @ columns + penalties * trial
            curvature = (
                chances[:, :, None]
                * (np.eye(len(truth))[..., None] - chances[:, None])
                * self.weights
            )
            blocks = (rows[:, None, None] * curvature[..., None, :]) @ columns[:, None, None]
            hessian = blocks.swapaxes(2, 3).reshape(n_subsets, penalties.size, -1)
            hessian += np.diag(penalties.ravel())
            newton = np.linalg.solve(hessian, gradient.reshape(n_subsets, -1, 1))
            step = np.where(better[:, None, None], newton.reshape(step.shape), step / 2)
            is_done = better & (np.sum(step * gradient, axis=(1, 2)) < 1e-9 * least)
            if is_done.all():
                break
        return np.where(is_done[:, None, None], fitted - step, np.nan)

    def _fit(self, rows: np.ndarray, columns: np.ndarray, start: np.ndarray) -> np.ndarray:
        tol = max(float(self.estimator.tol), 1e-10)
        initial = start.take(np.append(columns, -1), axis=1)
        return _minimise(
            rows, columns, self.labels, self.weights, self.covariance, self.penalty, tol, initial
        )


@kernel
def _minimise(
    rows: np.ndarray,
    columns: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    covariance: np.ndarray,
    penalty: float,
    tol: float,
    coefficients: np.ndarray,
) -> np.ndarray:
    """Improve `coefficients` until the decisions are within about `tol` of the optimum's."""
    shape, size = coefficients.shape, coefficients.size
    logits = _logits(rows, columns, coefficients)
    errors, still = np.empty_like(logits), np.zeros_like(logits)
    curvature = _errors(logits, still, 0.0, labels, weights, errors)
    factor = _preconditioner(covariance, columns, curvature, penalty)
    gradient = _gradient(rows, columns, errors, coefficients, penalty)
    moves, changes = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))

    for step in range(_MOST_STEPS):
        direction = _direction(gradient, moves, changes, step, factor)
        slope = dot(direction, gradient)
        if slope == 0 or (step > 0 and -slope <= tol**2 * curvature):
            return coefficients
        velocity = _logits(rows, columns, direction.reshape(shape))
        drift = bend = 0.0
        for output in range(shape[0]):
            heading = direction.reshape(shape)[output, :-1]
            drift += penalty * dot(heading, coefficients[output, :-1])
            bend += penalty * dot(heading, heading)

        # The loss is convex along the line, so its slope alone brackets the minimum.
        length, low, high = 1.0, 0.0, np.inf
        for _ in range(_MOST_TRIALS):
            curvature = _errors(logits, velocity, length, labels, weights, errors)
            new_slope = dot(errors.ravel(), velocity.ravel()) + drift + length * bend
            if 0.9 * slope <= new_slope <= -0.5 * slope:
                break
            low, high = (length, high) if new_slope < 0 else (low, length)
            length = 4 * length if high == np.inf else (low + high) / 2
        else:
            break

        add_scaled(length, direction, coefficients.ravel())
        add_scaled(length, velocity.ravel(), logits.ravel())
        new_gradient = _gradient(rows, columns, errors, coefficients, penalty)
        for i in range(size):
            moves[step % _MEMORY, i] = length * direction[i]
            changes[step % _MEMORY, i] = new_gradient[i] - gradient[i]
        gradient = new_gradient
    return np.full(shape, np.nan)


@kernel
def _logits(rows: np.ndarray, columns: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    logits = np.empty((len(coefficients), rows.shape[1]))
    for output in range(len(logits)):
        logits[output] = coefficients[output, -1]
        project(rows, columns, 0, coefficients[output], logits[output])
    return logits


@kernel
def _errors(
    logits: np.ndarray,
    velocity: np.ndarray,
    length: float,
    labels: np.ndarray,
    weights: np.ndarray,
    errors: np.ndarray,
) -> float:
    """Set the weighted ``p - y`` at ``logits + length * velocity``; return the summed curvature."""
    n_outputs = len(logits)
    curvature = 0.0
    if n_outputs == 1:
        for i in range(len(labels)):
            chance = 1 / (1 + np.exp(-logits[0, i] - length * velocity[0, i]))
            errors[0, i] = weights[i] * (chance - labels[i])
            curvature += weights[i] * chance * (1 - chance)
        return curvature
    for i in range(len(labels)):
        peak = -np.inf
        total = 0.0
        for k in range(n_outputs):
            errors[k, i] = logits[k, i] + length * velocity[k, i]
            peak = max(peak, errors[k, i])
        for k in range(n_outputs):
            errors[k, i] = np.exp(errors[k, i] - peak)
            total += errors[k, i]
        for k in range(n_outputs):
            chance = errors[k, i] / total
            errors[k, i] = weights[i] * (chance - (labels[i] == k))
            curvature += weights[i] * chance * (1 - chance) / (n_outputs - 1)
    return curvature


@kernel
def _gradient(
    rows: np.ndarray,
    columns: np.ndarray,
    errors: np.ndarray,
    coefficients: np.ndarray,
    penalty: float,
) -> np.ndarray:
    gradient = np.empty(coefficients.shape)
    for output in range(len(errors)):
        correlate(rows, columns, 0, errors[output], gradient[output])
        add_scaled(penalty, coefficients[output], gradient[output, :-1])
        gradient[output, -1] = errors[output].sum()
    return gradient.ravel()


@kernel
def _preconditioner(
    covariance: np.ndarray, columns: np.ndarray, curvature: float, penalty: float
) -> np.ndarray:
    """The factor of the Hessian that the loss would have if all samples were equally uncertain."""
    hessian = np.zeros((len(columns) + 1, len(columns) + 1))
    for i in range(len(columns)):
        row = covariance[columns[i]]
        for j in range(i + 1):
            hessian[i, j] = curvature * row[columns[j]]
        hessian[i, i] = hessian[i, i] * (1 + 1e-10) + penalty
    hessian[-1, -1] = curvature
    cholesky(hessian)
    return hessian


@kernel
def _direction(
    gradient: np.ndarray, moves: np.ndarray, changes: np.ndarray, n_steps: int, factor: np.ndarray
) -> np.ndarray:
    """The two-loop recursion of L-BFGS."""
    direction = -gradient
    shares = np.empty(_MEMORY)
    oldest = max(n_steps - _MEMORY, 0)
    for step in range(n_steps - 1, oldest - 1, -1):
        slot = step % _MEMORY
        shares[slot] = dot(moves[slot], direction) / dot(moves[slot], changes[slot])
        add_scaled(-shares[slot], changes[slot], direction)
    for start in range(0, len(direction), len(factor)):
        cholesky_solve(factor, direction[start : start + len(factor)])
    for step in range(oldest, n_steps):
        slot = step % _MEMORY
        back = dot(changes[slot], direction) / dot(moves[slot], changes[slot])
        add_scaled(shares[slot] - back, moves[slot], direction)
    return direction
