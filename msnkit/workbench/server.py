"""The server: who may ask, the page's own files, and a clean end."""

import contextlib
import os
import secrets
import socket
import tempfile
import threading
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from msnkit.errors import InputError, cause
from msnkit.files.settings.table import Settings
from msnkit.views.report import assets
from msnkit.workbench.bench import Bench
from msnkit.workbench.routes import Api

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
#: Seconds for which the end waits for requests that are under way.
_PATIENCE = 2.0


def _page_files() -> dict[str, str]:
    """Return the text of each file by its path. None of them holds any of the user's data."""
    files = {f"/{file.name}": file.read_text("utf-8") for file in (resources.files(__package__) / "page").iterdir()}
    shared = [*map(assets.own, ("tables.js", "marks.js", "map.js")), "export { Chart, OUTLINES, button, make };"]
    files |= {"/report.js": "\n".join(shared), "/report.css": assets.shared_style()}
    return files | {"/": files["/index.html"], "/leaflet.js": assets.of_leaflet("leaflet.js")}


class Guard:
    """Refuses other hosts' names and other sites' pages; and, but for the page's files, whoever lacks the token."""

    def __init__(self, app: ASGIApp, port: int, token: str, public: set[str]) -> None:
        self._app, self._token, self._public = app, f"Bearer {token}".encode(), public
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        if (host := headers.get("host")) not in self._hosts:
            return "The workbench answers only at the address that it printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The workbench answers only its own page."
        has_token = secrets.compare_digest(headers.get("authorization", "").encode(), self._token)
        if not (has_token or scope["path"] in self._public):
            return "The token is missing or out of date. Open the whole address that msnkit serve printed."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, with_headers)


def _application(bench: Bench, port: int, token: str) -> ASGIApp:
    files = _page_files()

    async def file(request: Request) -> Response:
        path = request.scope["path"]
        return Response(files[path], media_type=_TYPES[Path(path).suffix or ".html"])

    routes = [*Api(bench).routes(), *(Route(path, file) for path in files)]
    return Guard(Starlette(routes=routes), port, token, set(files))


def _listening(port: int) -> socket.socket:
    listener = socket.socket(proto=socket.IPPROTO_TCP)  # Only if it is named does asyncio send small answers at once.
    if os.name == "posix":  # On Windows this would let another program take the port over.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((_LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(f"Cannot listen on port {port}: {cause(error)}. Choose another, or 0 for any.") from error
    return listener


@contextlib.contextmanager
def serving(settings: Settings, port: int = 0) -> Iterator[str]:
    """Serve the workbench during a block, and yield its address. Then any solve ends, and the uploads go."""
    with _listening(port) as listener, tempfile.TemporaryDirectory(prefix="msnkit_workbench_") as folder:
        bench, token, port = Bench(Path(folder)), secrets.token_urlsafe(24), listener.getsockname()[1]
        if settings:
            bench.open(settings)
            bench.past.clear()
        application = _application(bench, port, token)
        server = uvicorn.Server(
            uvicorn.Config(application, log_config=None, access_log=False, lifespan="off", ws="none")
        )
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{port}/?token={token}"
        finally:
            server.should_exit = True
            bench.stop()
            thread.join(_PATIENCE)
            bench.close()
