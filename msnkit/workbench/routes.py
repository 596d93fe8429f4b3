"""What the page may ask for. The work is done in other threads, so that no request holds up the rest."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from msnkit.errors import InputError, MsnkitError
from msnkit.workbench import downloads, edits, form, status
from msnkit.workbench.bench import Bench
from msnkit.workbench.scene import message_of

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


class Api:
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
            return self._bench.sheet.described() | {"number": self._bench.sheet.number}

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
