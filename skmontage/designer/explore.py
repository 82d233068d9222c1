"""`explore`, and the `Designer` that it gives to a Python user."""

from __future__ import annotations

import errno
import secrets
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

from skmontage.channels.constraints import Constraints
from skmontage.channels.montage import Montage
from skmontage.checks import check_number
from skmontage.designer.actions import recommended, require_channels
from skmontage.designer.saved import design_json, open_design, read_design
from skmontage.designer.workspace import Workspace
from skmontage.evaluation.options import Options, takes_options
from skmontage.io.save.writing import write_atomic
from skmontage.messages import OptionError
from skmontage.study import Study
from skmontage.tables import read_text
from skmontage.workflows.demo import demo_study
from skmontage.workflows.design import lay_groundwork

LIMITS = ("include", "exclude", "costs", "constraints")
_NOT_TAKEN = ("groups", "sessions", "sample_weight", "channels", "verbose")


@takes_options(but=_NOT_TAKEN)
def explore(
    study: Study | None = None,
    *,
    seal: Sequence[Any] | None = None,
    design: str | Path | None = None,
    include: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    costs: Any = "auto",
    constraints: Constraints | None = None,
    port: int = 0,
    browser: bool = True,
    wait: bool | None = None,
    **options: Any,
) -> Designer:
    """Design a montage by hand: click electrodes on a page, and watch the score.

    This is what ``skmontage explore`` does. Some people are sealed first, and nothing on the page
    depends on them until you test a montage. The page is served to this computer alone.

    Parameters
    ----------
    study : Study, optional
        As from `io.load_study`. By default a simulated one.
    seal : sequence, optional
        Who to test on, as the study's `groups` names them. By default three in ten, drawn by lot,
        if there are six people or more. An empty list seals nobody.
    design : str or Path, optional
        A saved design to carry on with. It brings its sealed people and its count of tests.
    include, exclude : sequence of str, optional
        The channels that start out pinned, and forbidden.
    costs : {"auto", "uniform"} or mapping, default="auto"
        Those to start with, as in `SubsetSelector`.
    constraints : Constraints, optional
        They bind the channels that are chosen for you. The page says when your own break them.
    port : int, default=0
        With 0, any that is free.
    browser : bool, default=True
        Open the page in the web browser. A notebook shows it inline instead.
    wait : bool, optional
        Return only after "Finish" on the page, or Ctrl-C. That is the default, except in a
        notebook.
    **options
        Those that every evaluation takes.

    Returns
    -------
    Designer
    """
    if not isinstance(study, Study | None):
        raise TypeError("explore takes a Study, as from skmontage.io.load_study.")
    stray = [name for name in _NOT_TAKEN if name in options]
    if stray:
        raise TypeError(f"explore takes no {stray[0]}. A Study brings its own people and channels.")
    limits = dict(zip(LIMITS, [include, exclude, costs, constraints], strict=True))
    options.setdefault("cv", None)  # as in an assessment
    with ExitStack() as on_failure:
        listener = on_failure.enter_context(listen(port))
        workspace = open_workspace(study, Options(**options), seal, design, limits)
        designer = Designer(workspace, listener)
        on_failure.pop_all()

    is_notebook = "ipykernel" in sys.modules
    if is_notebook:
        designer._show_inline()
    else:
        print(designer.url, flush=True)
        if browser:
            designer.open()
    if wait or (wait is None and not is_notebook):
        designer.wait()
    return designer


def listen(port: int) -> socket.socket:
    from skmontage.designer.guard import HOST

    check_number(port, "port", Integral, min_val=0, max_val=65535)
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        why = "is busy" if error.errno == errno.EADDRINUSE else f"is refused: {error.strerror}"
        fix = "Give another `port`, or leave that out to get a free one."
        raise OptionError(f"Port {port} {why}. {fix}") from None


def open_workspace(
    study: Study | None,
    options: Options,
    seal: Sequence[Any] | None,
    design: str | Path | None,
    limits: dict[str, Any],
    source: str = "",
) -> Workspace:
    """On the recommended montage, or on a saved design. `source` is code that reads the study."""
    if study is None:
        study, source = demo_study(0)
    if design is None:
        workspace = Workspace(lay_groundwork(study, options, seal, limits), source)
        workspace.start_from(recommended(workspace))
        return workspace
    saved = read_design(read_text(Path(design)), Path(design).name)
    if seal is not None:
        raise OptionError("A `design` brings its own sealed people. Leave out `seal`.")
    picked = saved.get("features", str, optional=True) if study.kind == "signals" else None
    groundwork = lay_groundwork(study, options, saved.names("sealed"), limits, picked)
    workspace = Workspace(groundwork, source)
    open_design(workspace, saved)
    workspace.start_from(workspace.draft)
    return workspace


class Designer:
    """A running montage designer, as only `explore` makes them.

    The attributes follow what is done on the page, and stay as they are once it is closed.

    Attributes
    ----------
    url : str
        The page's address. Anyone on this computer who has it can see the page.
    selected_channels : list of str
    reference : str or None
        What they are measured against. None is the recording's own reference.
    montage : Montage
        The electrodes to wear, with their positions and costs.
    sealed : list of str
        The people who were set aside, for `evaluation.seal_people`.
    n_tests : int
        How often a montage has been tested on them.
    """

    def __init__(
        self, workspace: Workspace, listener: socket.socket, spell: Callable[[str], str] = str
    ) -> None:
        import uvicorn

        from skmontage.designer.guard import HOST, Guard
        from skmontage.designer.server import Server

        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        self.url = f"http://{HOST}:{port}/{token}/"
        self._workspace = workspace
        self._server = Server(workspace, spell, self._stop)
        config = uvicorn.Config(
            Guard(self._server.app(token), token, port),
            log_config=None,
            log_level="critical",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        self._uvicorn = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._serve, args=[listener], daemon=True)
        self._thread.start()

    @property
    def selected_channels(self) -> list[str]:
        return self._workspace.names_of(self._workspace.draft.kept)

    @property
    def reference(self) -> str | None:
        return self._workspace.named(self._workspace.draft.worn)["reference"]

    @property
    def montage(self) -> Montage:
        return self._workspace.design(require_channels(self._workspace.draft)).montage

    @property
    def sealed(self) -> list[str]:
        return list(self._workspace.groundwork.sealed_people)

    @property
    def n_tests(self) -> int:
        return len(self._workspace.tests)

    def save(self, path: str | Path) -> None:
        """Write the design as JSON, which the page and `explore` open again.

        Parameters
        ----------
        path : str or Path
            The file. One that exists is replaced.
        """
        write_atomic(path, design_json(self._workspace))

    def open(self) -> None:
        """Show the page in the web browser."""
        # A browser that runs in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def wait(self) -> None:
        """Return after "Finish" on the page, or Ctrl-C. The designer is then closed."""
        with suppress(KeyboardInterrupt):
            while not self._uvicorn.should_exit and self._thread.is_alive():
                time.sleep(0.1)
        self.close()

    def close(self) -> None:
        """Stop serving the page."""
        self._stop()
        self._thread.join()
        self._server.worker.wait()

    def __repr__(self) -> str:
        return f"<Designer: {self._workspace.in_words(self._workspace.draft.worn)}>"

    def _show_inline(self) -> None:
        from IPython.display import display

        link = f'<a href="{self.url}" target="_blank">Open the designer in a tab of its own</a>'
        size = 'width="100%" height="900" style="border: 0"'
        frame = f'<iframe src="{self.url}" title="Montage designer" {size}></iframe>'
        display({"text/html": link + frame, "text/plain": self.url}, raw=True)

    def _serve(self, listener: socket.socket) -> None:
        with listener:
            self._uvicorn.run([listener])

    def _stop(self) -> None:
        self._uvicorn.should_exit = True
