"""Which axis of an array is which: as stated, or as the numbers of labels and names prove it."""

from collections.abc import Mapping, Sequence
from itertools import permutations

from skmontage.io.opened import Reading
from skmontage.messages import Guess, OptionError, stating

EPOCHS, CHANNELS, TIMES = "epochs", "channels", "times"
# An axis along which an array is several recordings, and the key that then numbers them.
OUTER = {"subjects": "groups", "sessions": "sessions", "classes": "y"}

_MOST_CHANNELS = 400
_SHORTEST_EPOCH = 0.2  # seconds
_COUNTED_BY = {EPOCHS: "labels", CHANNELS: "channel names", TIMES: "labels"}


def read_axes(words: str | Sequence[str] | None) -> list[str] | None:
    """The axes in a text such as "times channels epochs", or in a list."""
    if words is None:
        return None
    text = words if isinstance(words, str) else " ".join(map(str, words))
    same = {"features": TIMES, "trials": EPOCHS}
    axes = [same.get(word, word) for word in text.lower().replace(",", " ").split()]
    known = [EPOCHS, CHANNELS, TIMES, *OUTER]
    if not set(axes) <= set(known) or len(set(axes)) < len(axes):
        raise OptionError(
            f"`variables`: the axes must be different words out of {', '.join(known)}, "
            f"not {text!r}."
        )
    return axes


def order_of_axes(
    shape: tuple[int, ...],
    counts: Mapping[str, int | None],
    stated: list[str] | None,
    sfreq: float | None,
    options: Reading,
) -> list[int]:
    """The place of each axis in `counts`, which also gives any length that is known."""
    size = " x ".join(map(str, shape))
    if stated is not None and sorted(stated) != sorted(counts):
        raise OptionError(
            f"`variables`: X is {size}, so its axes are {', '.join(counts)} in some order, not "
            f"{', '.join(stated)}. One that has times needs an sfreq."
        )
    layouts = [
        layout
        for layout in ([tuple(stated)] if stated else permutations(counts))
        if all(counts[axis] in (None, n) for axis, n in zip(layout, shape, strict=True))
    ]
    if not layouts:
        order = f" ({', '.join(stated)})" if stated else ""
        known = [f"{n} {_COUNTED_BY[axis]}" for axis, n in counts.items() if n is not None]
        raise OptionError(
            f"`variables`: X is {size}{order}, which does not fit {' and '.join(known)}. Take a "
            "part of it, as in X[:, :22], or if the labels are of events, name their onsets."
        )
    if len(layouts) > 1:
        sized = [dict(zip(layout, shape, strict=True)) for layout in layouts]
        likely = [lengths for lengths in sized if _is_plausible(lengths, sfreq)]
        best = likely[0] if likely else sized[0]
        statement = stating("variables", {**(options.variables or {}), "axes": " ".join(best)})
        if len(likely) != 1 or best.get(TIMES, 0) < 2 * best[CHANNELS]:
            rate = "" if sfreq else " If it holds signals, give `sample_rate`."
            raise OptionError(
                f"X is {size}, and its axes are in doubt.{rate} State their order, as in "
                f"{statement}."
            )
        layouts = [tuple(best)]
        options.note(Guess(f"By their lengths, the axes of X are those in {statement}."))
    return [layouts[0].index(axis) for axis in counts]


def _is_plausible(lengths: dict[str, int], sfreq: float | None) -> bool:
    is_brief = sfreq and lengths[TIMES] < _SHORTEST_EPOCH * sfreq
    return lengths[CHANNELS] <= _MOST_CHANNELS and not is_brief
