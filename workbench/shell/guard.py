"""Let in only the browser of whoever started the workbench.

Any site that the user visits can make their browser call a local port, and any account on the
computer can connect to it. So every request and socket needs the token, and our own address.
"""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rupturedb.catalog.reading.limits import MAX_TABLE_BYTES

_NO_TOKEN = "Open the address that `rupturedb serve` printed. It changes with each start."
_NOT_OURS = "The workbench answers only its own pages, at the address that it printed."


class Guard:
    """An ASGI application that stands before all others."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        # A browser leaves the usual port out.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        # Cookies are not kept apart by port, and two workbenches may be open.
        self._cookie = f"rupturedb-{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        if refusal := self._refusal(request):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await refusal(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._add_headers(request, MutableHeaders(scope=message))
            await send(message)

        return await self._app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> PlainTextResponse | None:
        headers = request.headers
        hosts = headers.getlist("host")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return PlainTextResponse(_NOT_OURS, 403)
        if any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return PlainTextResponse(_NOT_OURS, 403)
        if not self._is_token(request.query_params.get("token")):
            # A page on another local port is of the same site, so its requests carry the cookie.
            if headers.get("sec-fetch-site") in ("same-site", "cross-site"):
                return PlainTextResponse(_NO_TOKEN, 403)
            if not self._is_token(request.cookies.get(self._cookie)):
                return PlainTextResponse(_NO_TOKEN, 403)
        # Before a byte of an upload is stored.
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not length.isdecimal():
            return PlainTextResponse("An upload must state its size.", 411)
        if int(length) > MAX_TABLE_BYTES:
            limit = f"The limit is {MAX_TABLE_BYTES / 1e6:,.0f} MB. Split the file."
            return PlainTextResponse(limit, 413)
        return None

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())

    def _add_headers(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        # Vue compiles its templates in the page, so scripts cannot be held tighter than this.
        headers["content-security-policy"] = (
            "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
            f"connect-src 'self' ws://{request.headers['host']}; "
            "frame-ancestors 'self'; form-action 'self'; base-uri 'self'"
        )
        headers["referrer-policy"] = "same-origin"
        headers["x-content-type-options"] = "nosniff"
        if self._is_token(request.query_params.get("token")):
            cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
            headers.append("set-cookie", cookie)
