"""Progress bars, and tasks run in parallel under one."""

import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakSet

from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skmontage.execution.workers import joblib_pool

# In place of the bars, it is told each one's label and the share that is done, if that is known.
# It may raise, to end the work there.
Watcher = Callable[[str, float | None], None]
WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_PATIENCE = 2.0  # seconds of work, after which a bar is shown unasked
_BARS: WeakSet[tqdm] = WeakSet()


class _WatchedBar(tqdm):
    def __init__(self, watcher: Watcher, label: str, **options: Any) -> None:
        super().__init__(disable=True, **options)
        self._watcher, self._label = watcher, label
        self.update(0)

    def update(self, n: float = 1) -> None:
        self.n += n
        self._watcher(self._label, self.n / self.total if self.total else None)

    def __iter__(self) -> Iterator[Any]:
        for step in self.iterable:
            yield step
            self.update()


def progress_bar(
    verbose: bool, unit: str, label: str = "Searching", since: float | None = None, **options: Any
) -> tqdm:
    """Unless `verbose`, it shows once the work, begun now or at `since`, has lasted a while."""
    watcher = WATCHER.get()
    if watcher is not None:
        return _WatchedBar(watcher, label, **options)
    if not verbose and _is_seen() and not _is_inside_other_work():
        spent = 0 if since is None else time.monotonic() - since
        options |= {"delay": max(_PATIENCE - spent, 0.1), "leave": False}
    else:
        options["disable"] = not verbose
    bar = tqdm(unit=f" {unit}s", desc=label, **options)
    _BARS.add(bar)
    return bar


@contextmanager
def silenced() -> Iterator[None]:
    token = WATCHER.set(lambda label, share: None)
    try:
        yield
    finally:
        WATCHER.reset(token)


def _is_seen() -> bool:
    """In a terminal or a notebook, and not in a pipe."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _is_inside_other_work() -> bool:
    """Under another bar, or in a task: grid searches run theirs through joblib, even one by one."""
    if threading.current_thread() is not threading.main_thread():
        return True
    frame = inspect.currentframe()
    while frame and not frame.f_globals.get("__name__", "").startswith("joblib.parallel"):
        frame = frame.f_back
    return frame is not None or any(not bar.disable for bar in _BARS)


def run_all(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    verbose: bool,
    label: str,
    since: float | None = None,
) -> list[Any]:
    """``function(*task)`` for each task, in order."""
    with joblib_pool(Parallel, n_jobs, "generator") as run:
        results = run([delayed(function)(*task) for task in tasks])
        return list(progress_bar(verbose, "task", label, since, iterable=results, total=len(tasks)))
