"""A column of times in a table of events, as seconds from the start of a recording."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from skmontage.io.formats.units import SAMPLES, length_of, seconds_in, split_unit
from skmontage.io.opened import Opened
from skmontage.messages import OptionError, stating
from skmontage.tables import Table, heading_key

CLOCK, ELAPSED = "clock", "elapsed"
_DAY = 24 * 3600
_TIME = re.compile(
    r"(\d+)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|\.(\d\d)\.(\d\d)|:(\d\d[.,]\d+)) ?([AP]M)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+[ T]+\d+:", re.IGNORECASE)


def unit_of(heading: str) -> str:
    """The unit in a heading such as "Onset (ms)" or "start_sample", or "" if it gives none."""
    name, unit = split_unit(heading)
    ending = heading_key(name).rpartition("_")[2]
    if not unit and ending in ("sample", "samples"):
        return SAMPLES
    if not unit and length_of(ending):
        return ending
    return "" if re.fullmatch(r"[hms]+(:[hms]+)+", unit) else unit


def are_times(table: Table, heading: str) -> bool:
    """Whether a column holds times like 14:05:30, and not numbers."""
    cells = table.text(heading, optional=True)
    return any(_TIME.fullmatch(cell) or _DATE.match(cell) for cell in cells)


def read_seconds(table: Table, heading: str, unit: str, file: Opened, optional: bool) -> np.ndarray:
    """`unit` is that of numbers, or for times whether they are by the `CLOCK` or `ELAPSED`."""
    if not are_times(table, heading):
        unit = "" if unit in (CLOCK, ELAPSED) else unit
        numbers = table.numbers([heading], optional=optional)[:, 0]
        if unit == SAMPLES:  # 1.250 is more likely 1250
            table.refuse(numbers % 1 > 0, heading, "a sample's number must be whole")
        return numbers * seconds_in(unit, file.raw.info["sfreq"])
    cells = table.text(heading, optional=optional)
    if any(map(_DATE.match, cells)):
        return _since_start(table, heading, _start_of(file, table))
    seconds = np.array([_seconds(cell, unit) for cell in cells])
    problem = "this is no time like 14:05:30, as the others are"
    table.refuse(np.isnan(seconds) & (cells != ""), heading, problem)
    if unit != CLOCK:
        return seconds
    start = _start_of(file, table)
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    seconds = (seconds - (start - midnight).total_seconds()) % _DAY
    problem = f"{file.source.name} passes this time on two days. Add the date, as 2024-03-31 14:05"
    table.refuse(seconds + _DAY < file.seconds, heading, problem)
    return seconds


def kind_of_times(table: Table, heading: str, file: Opened) -> str:
    """Whether times are of the day or since the start: whichever puts them all in the recording."""
    if any(map(_DATE.match, table.text(heading))):
        return CLOCK
    readings = {ELAPSED: read_seconds(table, heading, ELAPSED, file, False)}
    if file.raw.info["meas_date"] is not None:
        readings[CLOCK] = read_seconds(table, heading, CLOCK, file, False)
    fits = [kind for kind, times in readings.items() if _are_within(times, file)]
    if len(fits) == 1 or (fits and np.allclose(readings[ELAPSED], readings[CLOCK])):
        return fits[0]
    if fits:
        name = split_unit(heading)[0]
        elapsed, clock = (stating("variables", {"onsets": f"{name} ({kind})"}) for kind in readings)
        raise OptionError(
            f"{table.path.name}: {heading!r} may be times of day, or times since "
            f"{file.source.name} began. Give {clock} or {elapsed}."
        )
    begins = "has no time of day"
    if CLOCK in readings:
        begins = f"begins at {_start_of(file, table):%H:%M:%S}"
    row = int(readings.get(CLOCK, readings[ELAPSED]).argmax())
    problem = f"{file.source.name} {begins} and lasts {file.seconds:g} s, so this time is not in it"
    raise table.error(row, heading, problem)


def _are_within(times: np.ndarray, file: Opened) -> bool:
    if file.unpause is None:
        return bool((times < file.seconds).all())
    return len(file.unpause(pd.DataFrame({"onset": times, "duration": 0.0}))) > 0


def _start_of(file: Opened, table: Table) -> datetime:
    date = file.raw.info["meas_date"]
    if date is None:
        raise ValueError(
            f"{table.path.name} has times of day, but {file.source.name} does not say when it "
            "began. Give seconds from its start."
        )
    return date + timedelta(seconds=file.raw.first_time)


def _since_start(table: Table, heading: str, start: datetime) -> np.ndarray:
    """A date with no time zone is by the recording's own clock."""
    cells = pd.Series(table.text(heading, optional=True)).str.upper().str.replace(",", ".")
    dated = cells.where(cells.str.match(r"\d{4}-"))
    stamps = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
    problem = "write the date as 2024-03-31 14:05:30, since days and months may be mistaken"
    table.refuse((stamps.isna() & (cells != "")).to_numpy(), heading, problem)
    return (stamps - start).dt.total_seconds().to_numpy()


def _seconds(cell: str, unit: str) -> float:
    """A time of two parts is hours and minutes by the clock, and otherwise minutes and seconds."""
    match = _TIME.fullmatch(cell)
    if match is None:
        return np.nan
    *texts, half_of_day = match.groups()
    parts = [float(text.replace(",", ".")) for text in texts if text]
    if max(parts[1:]) >= 60:
        return np.nan
    if len(parts) == 2:
        parts = [*parts, 0] if unit == CLOCK or half_of_day else [0, *parts]
    if half_of_day:
        parts[0] = parts[0] % 12 + (12 if half_of_day.upper() == "PM" else 0)
    return 3600 * parts[0] + 60 * parts[1] + parts[2]
