"""What the time stamps of samples say about their rate, and about pauses."""

import re

import numpy as np
import pandas as pd

from skmontage.io.formats.units import length_of
from skmontage.tables import Table

SLOWEST_RATE = 20  # Hz; rows that come more slowly are features
_CLOCK = re.compile(
    r"(unix|lsl)?[ _]?((date)?time[ _]?(stamp)?s?|t|sec(onds)?|elapsed)([ _:(\[].*)?", re.IGNORECASE
)
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])
# Seconds. Over Bluetooth, samples are stamped as they arrive: late and in bursts, but all there.
_LONGEST_DELAY = 1.0
_SHORTEST_PAUSE = 0.1
_CATCHING_UP = 2.0


def read_clock(table: Table, rate: float | None) -> np.ndarray | None:
    """Each row's time in seconds, if a column gives it in a unit that can be known."""
    heading = next(filter(_CLOCK.fullmatch, table.headings), None)
    if heading is None or len(table.lines) < 2:
        return None
    try:
        times = table.numbers([heading])[:, 0]
    except ValueError:
        text = pd.Series(table.text(heading, optional=True))
        dated = text.where(text.str.contains("-"), "2000-01-01 " + text)
        dated = dated.where(text.str.contains(":"))
        stamps = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
        if stamps.notna().all():
            return (stamps - stamps[0]).dt.total_seconds().to_numpy()
        numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        is_time = (stamps.notna() | numbers.abs().lt(np.inf)).to_numpy()
        rest = read_clock(table.take(is_time), rate) if 0.9 < is_time.mean() < 1 else None
        if rest is not None and rate_of(rest) >= SLOWEST_RATE:
            row = int(np.argmin(is_time))
            raise table.error(row, heading, f"{text[row]!r} is not a time") from None
        return None

    words = re.findall(r"[^\W\d_]+", heading.lower())
    units = list(filter(None, map(length_of, words)))
    units += [unit for unit in (1, 1e-3, 1e-6, 1e-9) if 5e8 < times[0] * unit < 5e9]  # since 1970
    times = times - times[0]
    if not units and rate:
        fits = (1, 1e-3, 1e-6, 1 / rate)
        units = [unit for unit in fits if abs(rate_of(times * unit) / rate - 1) < 0.1]
    # Steps of 4 may be milliseconds or seconds, but steps of 0.004 are seconds.
    if not units and rate_of(times) > SLOWEST_RATE:
        units = [1]
    return times * units[0] if units else None


def breaks_in(times: np.ndarray) -> np.ndarray:
    """The samples that follow a pause, or at which the clock starts again.

    Examples
    --------
    >>> breaks_in(np.r_[0:200, 205:400, 0:100] / 100).tolist()
    [200, 395]
    """
    steps = np.diff(times)
    if not (steps > 0).any():
        return np.empty(0, dtype=int)
    usual = np.median(steps[steps > 0])
    is_restart = (steps < 0) & (times[1:] == times[0])
    is_break = (np.abs(steps) > _LONGEST_DELAY + 2 * usual) | is_restart
    mean = steps[~is_break].mean()
    if mean <= 0 or steps[~is_break].min() > 0.3 * max(usual, mean):  # no sample is ever in a hurry
        return 1 + np.flatnonzero(is_break | (steps > 2.5 * usual))

    # A delay is made up for, but after a pause even the promptest sample is late.
    lags = np.cumsum(np.r_[0, np.where(is_break, 0, steps - mean)])
    reach = int(_CATCHING_UP / mean) + 1
    for first in 1 + np.flatnonzero(steps[: max(len(times) - reach, 0)] > _SHORTEST_PAUSE):
        before, after = lags[max(first - reach, 0) : first], lags[first : first + reach]
        is_break[first - 1] |= after.min() - before.min() > _SHORTEST_PAUSE
    return 1 + np.flatnonzero(is_break)


def steadied(times: np.ndarray) -> np.ndarray:
    """The times without their jitter: a straight line between each two breaks."""
    lines = []
    for stretch in np.split(times, breaks_in(times)):
        places = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        trend = places * (places @ (stretch - stretch[0])) / max(places @ places, 0.5)
        lines.append(stretch.mean() + trend)
    return np.concatenate(lines)


def rate_of(times: np.ndarray) -> float:
    """The rate between breaks: a usual one, if the clock is within half a percent of it."""
    breaks = breaks_in(times)
    ticks = 1 + np.flatnonzero(np.diff(times))
    is_coarse = 2 <= len(ticks) < len(times) / 20  # such a clock is right only as it ticks
    rows = ticks if is_coarse else np.arange(len(times))
    unbroken = np.diff(np.searchsorted(breaks, rows, "right")) == 0
    seconds = np.diff((times if is_coarse else steadied(times))[rows])[unbroken].sum()
    rate = np.diff(rows)[unbroken].sum() / seconds if seconds > 0 else 0.0
    nearest = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    return float(nearest) if abs(rate / nearest - 1) < 0.005 else float(f"{rate:.5g}")
