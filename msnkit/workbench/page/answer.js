// The right side: the value and its bound, the new sensors, the kept plan and the downloads.

import { $, all, editable, fill, list, say } from "./dom.js";
import { button, make } from "./report.js";

// `score` is that of the layout on the map, or how far a solve has come.
export function showScore(score) {
  $("#score").hidden = !score;
  if (!score) return;
  say($("#tally"), score.tally ?? "Solving…");
  for (const name of ["value", "bound", "gap"]) say($(`#${name}`), score[name] ?? "–");
  say($("#bound-name"), score.narrow ? "Bound with locks" : "Bound");
  $("#meter i").style.width = `${100 * score.share}%`;
  $("#meter b").hidden = !score.bound;
  $("#meter b").style.left = `${100 * (score.boundShare ?? 0)}%`;
  $("#lines").replaceChildren(...score.lines.map((line) => make("p", {}, line)));
}

function sensorRow({ id }, row, act) {
  const position = editable(make("input", { type: "text", ariaLabel: `Position of ${id}` }), (text) => act("put", { row, text }));
  const lock = make("input", { type: "checkbox", ariaLabel: `Lock ${id}`, onchange: () => act("lock", { row, locked: lock.checked }) });
  const remove = Object.assign(button("×", () => act("remove", { row }), "remove"), { ariaLabel: `Remove ${id}` });
  return make("li", {}, make("b", {}, id), position, make("label", {}, lock, " Lock"), remove);
}

function showKept(kept) {
  $("#kept").hidden = !kept;
  if (!kept) return;
  const row = ([name, ...cells]) => make("tr", {}, make("th", { scope: "row" }, name), ...cells.map((text) => make("td", {}, text)));
  $("#kept tbody").replaceChildren(...kept.rows.map(row));
  $("#kept table").hidden = !kept.rows.length;
  say($("#verdict"), kept.verdict);
}

export function showAnswer(state, geographic, act) {
  const { sensors, progress, score, obstacle } = state, solve = $("#solve");
  say(solve, progress ? "Stop" : sensors.some((sensor) => sensor.locked) ? "Solve for the unlocked" : "Solve");
  solve.classList.toggle("running", Boolean(progress));
  solve.ariaDisabled = !state.can.solve; // It still takes a click, which may come straight from the missing setting.
  solve.onclick = () => act(solve.classList.contains("running") ? "stop" : "solve");
  showScore(progress ?? score);
  say($("#next"), state.next);
  say($("#error"), state.error);
  say($("#faults"), sensors.filter(({ fault }) => fault).slice(0, 3).map(({ id, fault }) => `${id} ${fault}.`).join("\n"));
  $("#layout").hidden = !sensors.length;
  list($("#sensors"), sensors, ({ id }, row) => `${row} ${id}`, (sensor, row) => sensorRow(sensor, row, act), (item, sensor) => {
    const [position, lock] = item.querySelectorAll("input");
    fill(position, sensor.at);
    position.ariaInvalid = Boolean(sensor.fault);
    lock.checked = sensor.locked;
  });
  $("#compare").hidden = !(sensors.length || state.kept);
  showKept(state.kept);
  say($("#obstacle"), sensors.length ? obstacle : "");
  for (const one of all("[data-file]")) {
    one.disabled = Boolean(obstacle) || !score;
    one.hidden = "geographic" in one.dataset && !geographic;
  }
}
