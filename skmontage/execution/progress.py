"""Progress bars, and tasks run in parallel under one."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skmontage.execution.workers import joblib_pool

# In place of the bars, it is told each one's label and the share that is done, if that is known.
# It may raise, to end the work there.
Watcher = Callable[[str, float | None], None]
WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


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


def progress_bar(verbose: bool, unit: str, label: str = "Searching", **options: Any) -> tqdm:
    watcher = WATCHER.get()
    if watcher is not None:
        return _WatchedBar(watcher, label, **options)
    return tqdm(unit=f" {unit}s", desc=label, disable=not verbose, **options)


def run_all(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    verbose: bool,
    label: str,
) -> list[Any]:
    """``function(*task)`` for each task, in order."""
    with joblib_pool(Parallel, n_jobs, "generator") as run:
        results = run([delayed(function)(*task) for task in tasks])
        return list(progress_bar(verbose, "task", label, iterable=results, total=len(tasks)))
