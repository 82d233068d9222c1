"""Let in only the designer's own page, opened at the address that was printed."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
MOST_BYTES = 4 * 2**20
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Checks each request before it is read, and tells the browser to load nothing from elsewhere.

    The token is the first part of the path, so the page's relative addresses all carry it.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        ending = "" if port == 80 else f":{port}"
        self._hosts = [HOST + ending, f"localhost{ending}"]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        app = self._app if refusal is None else JSONResponse({"error": refusal[1]}, refusal[0])
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        if host not in self._hosts:
            return 403, f"The designer answers only at {self._hosts[0]}."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The designer answers only its own page."
        token = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self._token):
            return 403, "The token is missing or wrong. Open the whole address that was printed."
        if "transfer-encoding" in headers:
            return 411, "The request must state its length."
        if int(headers.get("content-length", 0)) > MOST_BYTES:
            return 413, f"That is too large: the designer takes up to {MOST_BYTES // 2**20} MB."
        return None
