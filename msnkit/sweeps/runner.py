"""`msnkit.sweep`."""

import collections
import json
import os
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from pathlib import Path
from typing import Any

from msnkit.basics import interrupts, validation
from msnkit.basics.threads import cores
from msnkit.errors import MsnkitError
from msnkit.files.curves import warn_of_tables
from msnkit.files.layouts import read_layout
from msnkit.files.settings import calls
from msnkit.files.settings.table import in_group
from msnkit.files.settings.values import input_paths, normalised
from msnkit.questions.solve import solve
from msnkit.results.reasons import INTERRUPT
from msnkit.scenario import Scenario
from msnkit.sweeps.cases import Case, plan
from msnkit.sweeps.executors import local_processes
from msnkit.sweeps.ledger import FAILED, Ledger, Row
from msnkit.views.saving import check_output

#: Cases handed to another's executor for each worker, so that none idles while the next is sent.
_CASES_PER_WORKER = 2
#: A lost result is a rare accident. A case that loses more than this is the cause.
_MOST_RETRIES = 2
#: Seconds between looks at the running cases, so that Ctrl-C is heard on every system.
_POLL_SECONDS = 1


def sweep(
    *,
    vary: Mapping[str, Sequence[Any]],
    out: str | os.PathLike[str],
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callable[[Row], object] | None = None,
    **settings: Any,
) -> list[Row]:
    """Solve every combination of the values in `vary`, and return the table's rows.

    >>> import shapely
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> field = {"targets": shapely.MultiPoint([(0, 0), (6, 0)]), "receivers": shapely.Point(3, 0), "model": "definite"}
    >>> with ThreadPoolExecutor() as threads:
    ...     rows = sweep(**field, vary={"rho0": [1, 4]}, out="ranges.csv", executor=threads)
    >>> [(row["rho0"], row["value"]) for row in rows]
    [('1', 0.5), ('4', 1.0)]

    Args:
        vary: lists of values by setting, such as {"rho0": ["2km", "3km"], "model.b": [0.1, 0.25]}.
        out: the CSV table, written as results arrive. Cases that it holds already are not run again.
        executor: any `concurrent.futures.Executor`; local processes by default.
        workers: how many cases run at once; one a core by default.
        callback: called with each new row, also with those that finish as the sweep is interrupted.
        settings: those of a settings file, such as targets="platforms.csv". Data serves in place of a file.
    """
    return Sweep(settings, vary, Path(out), callback).run(executor, workers)


class Sweep:
    """The cases of a sweep, and the table that they are recorded in."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        vary: Mapping[str, Iterable[Any]],
        path: Path,
        callback: Callable[[Row], object] | None,
        reword: Callable[[str], str] = str,
    ) -> None:
        """The arguments are those of `sweep`. Each case's error goes through `reword` before it is stored."""
        self._cases = plan(normalised(settings), vary)
        check_output(path, (".csv",), {file for case in self._cases for file in input_paths(case.settings)})
        self.ledger, self._callback, self._reword = Ledger(path, self._cases), callback, reword
        self._retries = collections.Counter[str]()
        self._loaded: tuple[object, Scenario] | None = None

    def run(self, executor: Executor | None, workers: int | None) -> list[Row]:
        """Solve the cases that the table lacks, and return its rows."""
        workers = cores() if workers is None else validation.count("`workers`", workers, least=1)
        waiting = collections.deque(case for case in self._cases if not self.ledger.done(case))
        if executor is not None:
            for case in [*self._run_on(executor, waiting, _CASES_PER_WORKER * workers), *waiting]:
                self._fail(case, "The executor broke down.")
            return self.ledger.rows()
        while waiting:
            with local_processes(workers) as pool:
                suspects = self._run_on(pool, waiting, workers)
            # One dead process breaks the whole pool. Run its cases singly, so that only the culprit fails.
            for case in suspects:
                with local_processes(1) as pool:
                    if self._run_on(pool, collections.deque([case]), 1):
                        self._fail(case, "The process that ran this case died.")
        return self.ledger.rows()

    def _record(self, *finished: tuple[Case, dict[str, Any]]) -> None:
        """Store some outcomes, and only then announce them, since the callback may raise."""
        for case, outcome in finished:
            reworded = {"error": self._reword(outcome["error"])} if "error" in outcome else {}
            self.ledger.record(case, outcome | reworded)
        if self._callback is not None:
            for case, _ in finished:
                self._callback(self.ledger.row(case))

    def _fail(self, case: Case, error: BaseException | str) -> None:
        self._record((case, _failure(error)))

    def _submit(self, executor: Executor, case: Case) -> "Future[dict[str, Any]]":
        """Send a case to a worker. Its files are read here, so that workers need not share this machine's disk."""
        wanted = in_group(case.settings, "scenario")
        if self._loaded is None or self._loaded[0] != wanted:
            self._loaded = wanted, calls.scenario_from(case.settings)
        scenario = self._loaded[1]
        arguments = calls.arguments_from(case.settings, scenario, "score", "solve")
        warn_of_tables(*(arguments[name] for name in ("model", "objective") if name in arguments))
        if "start" in arguments:
            arguments["start"] = read_layout(arguments["start"], scenario.frame)
        # Dask's scheduler unpacks what it passes on. As bytes, only the workers need the plugins.
        return executor.submit(_solve_case, pickle.dumps((scenario, arguments)))

    def _worth_retrying(self, case: Case, failure: BaseException) -> bool:
        """Count a failure of the executor, such as a lost result. A case's own errors come back as results."""
        self._retries[case.key] += 1
        # Dask raises KilledWorker only after its own retries, each of which cost a worker.
        return self._retries[case.key] <= _MOST_RETRIES and type(failure).__name__ != "KilledWorker"

    def _run_on(self, executor: Executor, waiting: collections.deque[Case], width: int) -> list[Case]:
        """Work through `waiting`. If the executor breaks, stop and return the cases that were under way."""
        active: dict[Future[dict[str, Any]], Case] = {}
        lost: list[Case] = []
        try:
            while active or (waiting and not lost):
                while waiting and not lost and len(active) < width:
                    case = waiting.popleft()
                    try:
                        active[self._submit(executor, case)] = case
                    except BrokenExecutor:
                        lost.append(case)
                    except MsnkitError as error:
                        self._fail(case, error)
                wait(active, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
                with interrupts.postponed():
                    for future in [future for future in active if future.done()]:
                        case = active.pop(future)
                        failure = BrokenExecutor() if future.cancelled() else future.exception()
                        if isinstance(failure, BrokenExecutor):
                            lost.append(case)
                        elif failure is None:
                            self._record((case, future.result()))
                        elif self._worth_retrying(case, failure):
                            waiting.appendleft(case)
                        else:
                            self._fail(case, failure)
        except KeyboardInterrupt:
            # Some may have finished since the last look.
            self._record(*[(case, future.result()) for future, case in active.items() if _has_result(future)])
            raise
        finally:
            for future in active:
                future.cancel()
        return lost


def _has_result(future: "Future[dict[str, Any]]") -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _failure(error: BaseException | str) -> dict[str, Any]:
    if isinstance(error, MsnkitError | str):
        return {"status": FAILED, "error": str(error)}
    return {"status": FAILED, "error": f"{type(error).__name__}: {error}"}


def _solve_case(packed: bytes) -> dict[str, Any]:
    try:
        scenario, arguments = pickle.loads(packed)
        result = solve(scenario, **arguments)
    except Exception as error:
        return _failure(error)
    if result.stop_reason == INTERRUPT:
        return _failure("The case was interrupted.")
    names = ("value", "upper_bound", "gap", "status", "stop_reason", "sectors", "seconds", "sensor_depth")
    positions = {sensor.id: sensor.position for sensor in result.sensors if sensor.added}
    return {name: getattr(result, name) for name in names} | {
        "added": len(positions),
        "positions": json.dumps(positions),
    }
