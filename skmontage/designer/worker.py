"""Compute one thing at a time beside the server, and give up when nobody waits for it."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

from skmontage.execution.progress import WATCHER

_PATIENCE = 2.0  # seconds, for work to notice that the designer is closing


class Cancelled(BaseException):
    """Not an Exception, or the steps that it passes through might handle it."""


class _Job:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work
        self.outcome: Future = Future()
        self.is_wanted = True
        self.progress: dict[str, Any] = {}

    def watch(self, label: str, share: float | None) -> None:
        if not self.is_wanted:
            raise Cancelled
        self.progress = {"step": label, "share": share}


class Worker:
    """The evaluation's caches are not made for threads, so jobs take turns."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._running: _Job | None = None

    @property
    def progress(self) -> dict[str, Any]:
        running = self._running
        return {} if running is None else running.progress

    async def run(self, work: Callable[[], Any], abandoned: Awaitable[Any]) -> Any:
        """What `work` returns. If `abandoned` comes first, it raises `Cancelled`."""
        job = _Job(work)
        # A daemon, so that a long fit cannot hold up Ctrl-C.
        threading.Thread(target=self._take_turn, args=[job], daemon=True).start()
        outcome, leaving = asyncio.wrap_future(job.outcome), asyncio.ensure_future(abandoned)
        try:
            await asyncio.wait([outcome, leaving], return_when=asyncio.FIRST_COMPLETED)
            if not outcome.done():
                raise Cancelled
            return outcome.result()
        finally:
            job.is_wanted = False
            outcome.cancel()
            leaving.cancel()

    def wait(self) -> None:
        if self._turn.acquire(timeout=_PATIENCE):
            self._turn.release()

    def _take_turn(self, job: _Job) -> None:
        with self._turn:
            if not job.outcome.set_running_or_notify_cancel():
                return
            self._running = job
            WATCHER.set(job.watch)
            try:
                job.outcome.set_result(job.work())
            except Cancelled:
                job.outcome.set_result(None)
            except Exception as error:
                job.outcome.set_exception(error)
            finally:
                self._running = None
