"""Sizes far above real use, checked before the data are read."""

from skmontage.messages import OptionError

MAX_FILE_BYTES = 64 * 2**30
MAX_FILES = 20_000
MAX_CHANNELS = 2048
MAX_VALUES = 2**30  # 4 GiB as float32


def check_limit(count: float, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise OptionError(f"{count:,.0f} {what} is above the limit of {limit:,}. {fix}")


def check_channel_count(count: int, file: str) -> None:
    fix = "Check that channels are on axis 1, and that feature columns are named like C3__alpha."
    check_limit(count, MAX_CHANNELS, f"channels in {file}", fix)


def check_value_count(count: float) -> None:
    fix = "Use fewer files, a lower `sfreq` or less `overlap`, or give `features`."
    check_limit(count, MAX_VALUES, "values in memory", fix)
