"""The server: who may ask, what the page may ask for, its own files, and a clean end."""

import contextlib
import json
import os
import secrets
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from msnkit.errors import InputError, MsnkitError, cause
from msnkit.files.settings.table import Settings
from msnkit.views.report import assets
from msnkit.workbench import downloads, edits, form, status
from msnkit.workbench.bench import Bench
from msnkit.workbench.scene import message_of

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
#: Seconds for which the end waits for requests that are under way, and then for a solve to stop.
_PATIENCE = 5.0
#: In bytes: any request but an upload, one upload, and all of them. A larger input can be given at the start.
MOST_ASKED, MOST_UPLOADED, MOST_IN_ALL = 1 << 20, 1 << 29, 1 << 31
#: Seconds' worth of work for a surface while a sensor moves, and once it rests.
_QUICK, _FINE = 0.02, 0.25
_ACTIONS: dict[str, Callable[..., None]] = {
    action.__name__: action
    for action in (
        *(Bench.solve, Bench.stop, Bench.undo, Bench.redo, Bench.keep, Bench.forget, Bench.swap, form.change),
        *(edits.add, edits.move, edits.put, edits.lock, edits.remove, edits.clear, edits.draw, edits.go_to),
        *(edits.demo, edits.start_afresh, edits.discard),
    )
}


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


class Api:
    """What the page may ask for. The work is done in other threads, so that no request holds up the rest."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._uploaded = bench, 0

    def routes(self) -> list[Route]:
        return [
            Route("/api/state", self._answering(self._state)),
            Route("/api/progress", self._answering(lambda: status.progress(self._bench))),
            Route("/api/sheet", self._answering(self._sheet)),
            Route("/api/download/{name}", self._answering(self._download), methods=["GET", "POST"]),
            Route("/api/surface", self._answering(self._surface), methods=["POST"]),
            Route("/api/do/{action}", self._answering(self._act), methods=["POST"]),
            Route("/api/upload", self._upload, methods=["POST"]),
        ]

    def _answering(self, work: Callable[..., Any]) -> Callable[[Request], Any]:
        async def answer(request: Request) -> Response:
            body = bytearray()
            await _receive(request, MOST_ASKED, body.extend)
            return await self._answer(lambda: work(**request.path_params, **json.loads(body or "{}")))

        return answer

    async def _answer(self, work: Callable[[], Any]) -> Response:
        try:
            answer = await run_in_threadpool(work)
        except (MsnkitError, ValueError, TypeError, LookupError, AttributeError, OSError, RecursionError) as error:
            raise HTTPException(400, status.worded(self._bench, message_of(error))) from error
        return answer if isinstance(answer, Response) else JSONResponse(answer)

    def _state(self) -> dict[str, Any]:
        with self._bench.lock:
            return status.described(self._bench)

    def _sheet(self) -> dict[str, Any]:
        with self._bench.lock:
            return self._bench.sheet.described()

    def _act(self, action: str, sheet: int | None = None, seen: int | None = None, **arguments: Any) -> dict[str, Any]:
        if action not in _ACTIONS:
            raise HTTPException(404)
        with self._bench.lock:
            if "at" in arguments and sheet != self._bench.sheet.number:
                raise InputError("The map has changed meanwhile. Try that again.")
            if "row" in arguments or action == "keep":
                self._check_seen(seen)
            _ACTIONS[action](self._bench, **arguments)
            return status.described(self._bench)

    def _check_seen(self, revision: int | None) -> None:
        if revision not in (None, self._bench.revision):
            raise InputError("The plan was changed in another tab, or its files were. Here it is now: try that again.")

    def _surface(self, sheet: int, view: list[float], quick: bool = False) -> dict[str, Any] | None:
        with self._bench.lock:
            current, scene, result = self._bench.sheet, self._bench.scene, self._bench.shown
            if sheet != current.number:
                return None
            box, part = current.look_at(view)
        coverage = scene.coverage(result, part, _QUICK if quick else _FINE) if result and part is not None else []
        return current.data.surface(coverage, result.level if result else 1.0) | current.data.graticule(box)

    def _download(self, name: str, seen: int | None = None) -> Response:
        if name not in downloads.NAMES:
            raise HTTPException(404)
        with self._bench.lock, tempfile.TemporaryDirectory(prefix=".", dir=self._bench.shelf.folder) as folder:
            self._bench.reread()
            self._check_seen(seen)
            downloads.write(self._bench, Path(folder, name))
            headers = {"Content-Disposition": f'attachment; filename="{name}"'}
            return Response(Path(folder, name).read_bytes(), headers=headers, media_type="application/octet-stream")

    async def _upload(self, request: Request) -> Response:
        bench = self._bench
        with tempfile.TemporaryDirectory(prefix=".", dir=bench.shelf.folder) as folder:
            with (draft := Path(folder, "upload")).open("wb") as out:
                await _receive(request, min(MOST_UPLOADED, MOST_IN_ALL - self._uploaded), out.write)
            self._uploaded += draft.stat().st_size

            def shelve() -> dict[str, Any]:
                with bench.lock:
                    label = bench.shelf.add(request.query_params.get("name", ""))
                    draft.rename(bench.shelf.path(label))
                    edits.uploaded(bench, label)
                    return status.described(bench)

            return await self._answer(shelve)


async def _receive(request: Request, most: int, take: Callable[[bytes], object]) -> None:
    refusal = HTTPException(413, f"That is over the limit of {most / 2**20:,.0f} MB. Give a large file at the start.")
    if int(request.headers.get("content-length", 0)) > most:
        raise refusal
    async for chunk in request.stream():
        most -= len(chunk)
        if most < 0:
            raise refusal
        take(chunk)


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
        config = uvicorn.Config(application, log_config=None, access_log=False, lifespan="off", ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{port}/?token={token}"
        finally:
            server.should_exit = True
            bench.stop()
            thread.join(_PATIENCE)
            bench.close(_PATIENCE)
