"""The workbench's state: the plan, its history, and all that follows from it. Hold `lock` to use it."""

import collections
import contextlib
import threading
from pathlib import Path

import attrs

from msnkit.errors import InputError, MsnkitError
from msnkit.files.settings import calls
from msnkit.files.settings.table import SETTINGS, Settings
from msnkit.questions import proposals, sketch
from msnkit.results.records import Result
from msnkit.workbench.plan import Placed, Plan
from msnkit.workbench.scene import Scene, message_of
from msnkit.workbench.sheet import Sheet
from msnkit.workbench.shelf import Shelf, labels_in
from msnkit.workbench.solving import Proof, Solving, question_of

#: Each plan is small, but a proof holds its scenario.
_UNDOS, _PROOFS = 500, 20


class Bench:
    def __init__(self, folder: Path) -> None:
        self.lock = threading.RLock()
        self.shelf, self.plan = Shelf(folder), Plan()
        self.scene, self.sheet = Scene({}, self.shelf), Sheet.blank((0.0, 0.0), geographic=True)
        self.past: collections.deque[Plan] = collections.deque(maxlen=_UNDOS)
        self.future: list[Plan] = []
        self.proofs: collections.deque[Proof] = collections.deque(maxlen=_PROOFS)
        self.solving: Solving | None = None
        #: What the plan's sensors score, and why each may not stand where it does.
        self.result: Result | None = None
        self.faults: list[str] = []
        #: The plan to compare with, and what its sensors score under the settings now in force.
        self.kept: Plan | None = None
        self.kept_result: Result | None = None
        self.error, self.is_dragging = "", False
        #: It rises with each change of plan, so that a page can tell when another tab has made one.
        self.revision = 0
        #: Whether the user has chosen a place for an empty map.
        self.has_gone_to = False

    def open(self, settings: Settings) -> None:
        """Start on settings from the command line, which alone may name paths."""
        inputs = {name: value for name, value in settings.items() if SETTINGS[name].group != "output"}
        labelled = self.shelf.take_in(inputs)
        self.change(Plan(labelled, tuple(labels_in(labelled))))

    def change(self, plan: Plan, *, dragging: bool = False) -> None:
        """Make a change that can be undone. All the moves of one drag are one change."""
        calls.counts_in(plan.settings.get("add", []), self.sheet.scenario)  # The form could not show what this refuses.
        before, continues = self.plan, self.is_dragging and plan.settings is self.plan.settings
        self._show(plan)
        if not continues:
            self.past.append(before)
        self.future, self.is_dragging = [], dragging

    def reread(self) -> None:
        """Take up any change to the files that were given at the start."""
        if not self.scene.is_of(self.plan.settings, self.shelf):
            self._show(self.plan.with_settings())

    def undo(self) -> None:
        if self.past:
            self.future.append(self.plan)
            self._show(self.past.pop())

    def redo(self) -> None:
        if self.future:
            self.past.append(self.plan)
            self._show(self.future.pop())

    def keep(self) -> None:
        if self.result is None:
            raise InputError("There is no plan to keep yet.")
        self.kept, self.kept_result = self.plan, self.result

    def forget(self) -> None:
        self.kept = self.kept_result = None

    def swap(self) -> None:
        """Put the kept plan on the screen with its settings, and keep the one that was there."""
        if self.kept is not None:
            before = self.plan
            self.change(self.kept)
            self.kept = before
            self._score_kept()

    def _show(self, plan: Plan) -> None:
        self.error, self.is_dragging, self.result, self.faults = "", False, None, []
        self.revision += 1
        if plan.settings is not self.plan.settings or plan.files != self.plan.files:
            self._read(plan)
        self.plan = plan
        if self.scene.pad is not None:
            self.plan = self._fitted(plan)
            try:
                self.plan = self._with_start(self.plan)
            except InputError as error:
                self.error = str(error)
            try:
                self.result = self.scene.scored(self.plan.sensors)
                self.faults = self.scene.pad.faults(self.result.added)
            except Exception as error:
                self.error = message_of(error)
        asked = question_of(self.plan, self.scene), self.plan.locks
        if self.solving and (self.solving.question, self.solving.plan.locks) != asked:
            self.stop()
            self.solving = None

    def _read(self, plan: Plan) -> None:
        if self.scene.is_of(plan.settings, self.shelf):
            return
        self.scene, sheet = Scene(plan.settings, self.shelf, self.scene), self.sheet
        scenario = self.scene.pad.scenario if self.scene.pad else self.scene.scenario
        if scenario is not None:
            is_drawn = plan.settings.get("targets") in self.shelf.drawings
            stays = sheet.frame.geographic == scenario.frame.geographic and (is_drawn or sheet.shows(scenario))
            self.sheet = Sheet(scenario, sheet.view if stays else None)
        elif self.scene.is_blank and not sheet.is_blank:
            self.sheet = Sheet.blank(tuple(sheet.view.centre[0].tolist()), sheet.frame.geographic)
        self._score_kept()

    def _fitted(self, plan: Plan) -> Plan:
        """Return the plan with its sensors in order of kind, without those that mean nothing in this scenario."""
        scenario = self.sheet.scenario
        known = [sensor for sensor in plan.sensors if sensor.kind in scenario.kind_names]
        if plan.geographic != scenario.frame.geographic:
            known = []
        known.sort(key=lambda sensor: scenario.kind(sensor.kind))
        return attrs.evolve(plan, sensors=tuple(known), geographic=scenario.frame.geographic)

    def _with_start(self, plan: Plan) -> Plan:
        """Return the plan with the sensors of any starting layout on the map, in place of that setting."""
        if "start" not in plan.settings:
            return plan
        scenario = self.sheet.scenario
        file = calls.arguments_from(self.shelf.resolved(plan.settings), scenario, "solve")["start"]
        given = proposals.listed(file, scenario.frame, "start")
        assert given is not None
        kinds = proposals.stated_kinds(given, scenario) or [0] * len(given.coordinates)
        rows = zip(kinds, proposals.on_sites(given.coordinates, scenario).tolist(), strict=True)
        files = tuple(label for label in plan.files if plan.roles_of(label) != ["start"])
        plan = attrs.evolve(plan, files=files).with_settings(start=None)
        plan = plan.with_sensors(*(Placed(scenario.kind_names[kind], (x, y)) for kind, (x, y) in rows))
        return self._fitted(plan.wanting(plan.counts, scenario))

    def _score_kept(self) -> None:
        self.kept_result = None
        if self.kept and self.scene.pad and self._fitted(self.kept).sensors == self.kept.sensors:
            with contextlib.suppress(MsnkitError):
                self.kept_result = self.scene.scored(self.kept.sensors)

    @property
    def shown(self) -> Result | None:
        """The plan's result, unless a solve has the map: its figures are not about that layout."""
        return None if self.solving else self.result

    def solve(self) -> None:
        self.reread()
        if self.result is None:
            raise InputError(self.scene.error or self.error or "There is nothing to watch yet.")
        if self.solving is None:
            settings = self.shelf.resolved(self.plan.with_settings(start=None).settings)
            self.error, self.solving = "", Solving(self.plan, self.scene, settings, self._finish)

    def stop(self) -> None:
        if self.solving:
            self.solving.brake.pull()

    def close(self, seconds: float) -> None:
        if solving := self.solving:
            solving.brake.pull()
            solving.thread.join(seconds)

    def _finish(self, solving: Solving) -> None:
        with self.lock:
            if solving is not self.solving:
                return
            self.solving, self.error, self.is_dragging = None, solving.error, False
            if solving.proof:
                self.proofs.append(solving.proof)
                self.change(self.plan.with_sensors(*solving.proof.sensors))

    def best_proof(self, *, with_locks: bool) -> Proof | None:
        """Return the proof with the least bound that is about the question on the screen, if the layout is legal."""
        holding = [
            proof
            for proof in reversed(self.proofs)
            if bool(proof.asked.locks) == with_locks and proof.holds_for(self.plan, self.scene)
            if self.result and not any(self.faults) and sketch.under_bound_of(proof.result, self.result)
        ]
        return min(holding, key=lambda proof: proof.result.upper_bound, default=None)
