"""The ``skmontage`` command. Nothing slow is imported until `main` is ready for Ctrl-C."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

__all__ = ["main"]

_INTERRUPTED = 130  # what a shell reports for SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return its exit code."""
    try:
        owns_process = argv is None
        with _leaving_at_ctrl_c(owns_process), _sparing_the_collector(owns_process):
            from skmontage.cli.dispatch import dispatch
        return dispatch(sys.argv[1:] if argv is None else list(argv))
    except KeyboardInterrupt:
        return _interrupted()


def _interrupted() -> int:
    print("\nInterrupted.", file=sys.stderr, flush=True)
    return _INTERRUPTED


@contextmanager
def _leaving_at_ctrl_c(owns_process: bool) -> Iterator[None]:
    """A library that is loading may print a KeyboardInterrupt, or swallow it. So raise none."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (owns_process and usual and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: os._exit(_interrupted()))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _sparing_the_collector(owns_process: bool) -> Iterator[None]:
    """Libraries are no garbage. Searching them for some, again and again, takes half a second."""
    if not (owns_process and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
