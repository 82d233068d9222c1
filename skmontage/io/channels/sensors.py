"""How the recordings of each kind of sensor are filtered and cut, unless the user says."""

from dataclasses import replace

from skmontage.channels.sensors import EEG
from skmontage.messages import Message
from skmontage.preprocessing.cutting import Cutting

_BANDS = {"meg": (1.0, 40.0), "fnirs": (0.01, 0.5), "emg": (20.0, 450.0), "ecg": (0.5, 40.0)}
_HAEMODYNAMIC = 15.0  # seconds that a response of the blood takes
_NAMES = {"fnirs": "fNIRS", "ieeg": "intracranial EEG"}


def sensor_name(kind: str) -> str:
    return _NAMES.get(kind, kind.upper())


def suited_to(kind: str, cutting: Cutting, has_events: bool, notes: list[str]) -> Cutting:
    """Replace the defaults, which are for EEG. What the user gave stays, even if it equals one."""
    if kind == EEG or kind not in _BANDS:
        return cutting
    usual, changes = Cutting(), {}
    if cutting.band is usual.band:
        changes["band"] = low, high = _BANDS[kind]
        text = f"{sensor_name(kind)} is filtered from {low:g} to {high:g} Hz. `band` changes that."
        notes.append(Message(text))
    if cutting.reject is usual.reject:
        cutting = replace(cutting, reject=None)
        notes.append("No epoch is rejected as noise, since the usual limits are those of EEG.")
    if kind == "fnirs" and cutting.window is None and cutting.tmax is None:
        is_locked = has_events and cutting.background is None and not cutting.overlap
        cutting = replace(cutting, **{"tmax" if is_locked else "window": _HAEMODYNAMIC})  # type: ignore[arg-type]
    return replace(cutting, **changes)  # type: ignore[arg-type]
