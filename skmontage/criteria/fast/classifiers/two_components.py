"""The E-step of a mixture of two. Compiled, it reads each subset's columns only once."""

import numpy as np

from skmontage.compiled import correlate, project, summing_kernel
from skmontage.mixture.em import EMPTY

SURE = 40.0  # log odds at which a share is 1, to the last digit
_SQUARINGS = 8


def renew_two(log_odds: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gain of `mixture.em.reassign`, and the second component's new shares, in `log_odds`."""
    new = np.exp(log_odds.clip(-SURE, SURE, out=log_odds), out=log_odds)
    new /= 1 + new
    moves, spread = new - old, new + old
    spread *= 2 - spread
    spread += 2 * EMPTY
    return 2 * np.vecdot(moves, np.divide(moves, spread, out=spread))[:, 0], new


@summing_kernel
def reassign_two(
    table: np.ndarray,
    start: int,
    extra: np.ndarray,
    slopes: np.ndarray,
    offsets: np.ndarray,
    log_odds: np.ndarray,
    shares: np.ndarray,
    places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Complete the `log_odds` of the shared columns, and turn them into ``shares[places]``.

    Returns the gain of `mixture.em.reassign`, and the sums of the `extra` columns under the shares.
    """
    gains, sums = np.empty(len(extra)), np.empty(extra.shape)
    for m in range(len(extra)):
        new = log_odds[m]
        old = shares[places[m]]
        offset = offsets[m]
        gain = 0.0
        project(table, extra[m], start, slopes[m], new)
        for i in range(len(new)):
            # exp by a short series and repeated squaring, which unlike np.exp is vectorised.
            exponent = min(max(new[i] + offset, -SURE), SURE) / 2**_SQUARINGS
            odds = 1.0
            for order in range(10, 0, -1):
                odds = 1 + odds * exponent * (1 / order)
            for _ in range(_SQUARINGS):
                odds *= odds
            share = odds / (1 + odds)
            gain += (share - old[i]) ** 2 / ((share + old[i]) * (2 - share - old[i]) + 2 * EMPTY)
            new[i] = old[i] = share
        gains[m] = 2 * gain
        correlate(table, extra[m], start, new, sums[m])
    return gains, sums
