"""The page's files, and the requests that it makes."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route

from skmontage.designer.actions import EDITS, TASKS
from skmontage.designer.answers import QUESTIONS, about_design, about_study
from skmontage.designer.exports import EXPORTS
from skmontage.designer.fields import Fields
from skmontage.designer.guard import MOST_BYTES
from skmontage.designer.saved import open_design, read_design
from skmontage.designer.worker import Cancelled, Worker
from skmontage.designer.workspace import Workspace
from skmontage.io.save.results import as_json_types
from skmontage.messages import Message, said_by

_PAGE = files("skmontage.designer") / "page"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_EXPECTED = (ValueError, RuntimeError, ImportError, MemoryError)
# The library's options, as the page has them.
_WORDS = {"include": "the channels to keep", "exclude": "the forbidden channels"}


class Server:
    """`spell` names an option as the user would give it. `finish` is called when they are done."""

    def __init__(
        self, workspace: Workspace, spell: Callable[[str], str], finish: Callable[[], None]
    ) -> None:
        self.workspace, self.worker = workspace, Worker()
        self._spell, self._finish = spell, finish
        self._study = about_study(workspace, self._in_words) | {"most_bytes": MOST_BYTES}
        self._files = {file.name: file for file in _PAGE.iterdir()}

    def app(self, token: str) -> Starlette:
        handlers = [
            ("GET", "/", self._file),
            ("GET", "/{name}", self._file),
            ("GET", "/api/state", self._state),
            ("GET", "/api/progress", self._progress),
            ("POST", "/api/edit/{name}", self._edit),
            ("POST", "/api/task/{name}", self._task),
            ("POST", "/api/ask/{name}", self._ask),
            ("POST", "/api/export/{name}", self._export),
            ("POST", "/api/open", self._open),
            ("POST", "/api/finish", self._end),
        ]
        routes = [
            Route(path, partial(self._answer, handler), methods=[method])
            for method, path, handler in handlers
        ]
        return Starlette(routes=[Mount(f"/{token}", routes=routes)])

    async def _answer(self, handler: Callable[[Request], Any], request: Request) -> Response:
        try:
            answer = await handler(request)
        except (Cancelled, ClientDisconnect, asyncio.CancelledError):
            return JSONResponse({"error": "That was cancelled."}, 503)
        except HTTPException as error:
            return JSONResponse({"error": error.detail}, error.status_code)
        except _EXPECTED as error:
            return JSONResponse({"error": self._in_words(error)}, 400)
        except Exception as error:
            logging.getLogger(__name__).exception("The designer failed to answer.")
            return JSONResponse({"error": f"{error!r}. This is a bug in skmontage."}, 500)
        return answer if isinstance(answer, Response) else JSONResponse(as_json_types(answer))

    async def _file(self, request: Request) -> Response:
        request.path_params.setdefault("name", "index.html")
        file = _named(self._files, request)
        return Response(file.read_bytes(), media_type=_TYPES.get(file.name.rpartition(".")[2]))

    async def _state(self, request: Request) -> Any:
        return {"study": self._study, "design": about_design(self.workspace)}

    async def _progress(self, request: Request) -> Any:
        return self.worker.progress

    async def _edit(self, request: Request) -> Any:
        _named(EDITS, request)(self.workspace, await _fields(request))
        return about_design(self.workspace)

    async def _task(self, request: Request) -> Any:
        before = self.workspace.draft
        end = await self._work(_named(TASKS, request), request)
        if self.workspace.draft is not before:  # as from another tab
            raise ValueError("The montage changed in the meantime. Try again.")
        end()
        return about_design(self.workspace)

    async def _ask(self, request: Request) -> Any:
        return await self._work(_named(QUESTIONS, request), request)

    async def _export(self, request: Request) -> Response:
        export = _named(EXPORTS, request)
        content = await self._work(lambda workspace, _: export(workspace), request)
        return Response(content, media_type="application/octet-stream")

    async def _open(self, request: Request) -> Any:
        open_design(self.workspace, read_design(await request.body(), "That file"))
        return about_design(self.workspace)

    async def _end(self, request: Request) -> Any:
        self._finish()
        return {}

    async def _work(self, work: Callable[[Workspace, Fields], Any], request: Request) -> Any:
        fields = await _fields(request)
        # Once the body has been read, all that can still arrive is that the browser has left.
        return await self.worker.run(partial(work, self.workspace, fields), request.receive())

    def _in_words(self, source: Exception | str) -> str:
        def spell(option: str) -> str:
            name, _, value = option.partition("=")
            if name in ("n_channels", "max_channels") and value:
                return f"a size of {value}"
            return _WORDS.get(option) or self._spell(option)

        text = said_by(source)
        return text.spelled(spell) if isinstance(text, Message) else text


def _named(choices: Mapping[str, Any], request: Request) -> Any:
    if request.path_params["name"] not in choices:
        raise HTTPException(404, "The designer has nothing at that address.")
    return choices[request.path_params["name"]]


async def _fields(request: Request) -> Fields:
    return Fields.parse(await request.body() or b"{}", "The request")
