// The tools that add a sensor, a target or a shape: with a click, or with Enter at the map's centre.

import { $, list, say } from "./dom.js";
import { button, make } from "./report.js";

// In pixels: a click this near to the first corner or the last closes a shape.
const CLOSING = 8;

export class Tools {
  constructor(board, act) {
    Object.assign(this, { board, act, chosen: null });
    board.leaflet.on("click", ({ latlng }) => this.use(latlng));
    $("#map").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.id === "map" && this.use(board.leaflet.getCenter()));
    addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(null));
    $("#cancel").onclick = () => this.choose(null);
    $("#finish").onclick = () => this.finish();
  }

  show({ kinds, blank }) {
    const tools = [
      ...kinds.map((kind) => ({ kind, name: ["source", "receiver"].includes(kind) ? kind : `${kind} buoy` })),
      { what: "target", name: "target" },
      { what: "area", name: "area to watch", isShape: true },
      ...(blank ? [] : [{ what: "keep_out", name: "keep-out zone", isShape: true }]),
    ];
    const create = (tool) => (tool.name ? this.button(tool) : make("span", {}, "Add on the map:"));
    list($("#tools"), [{}, ...tools], (tool) => tool.name ?? "", create);
    if (!tools.some(({ name }) => name === this.chosen?.name)) this.choose(null);
  }

  button(tool) {
    return button(tool.name[0].toUpperCase() + tool.name.slice(1), () => {
      this.choose(this.chosen === tool ? null : tool);
      $("#welcome").hidden = true;
      $("#map").focus();
    });
  }

  choose(tool) {
    this.chosen = tool;
    this.board.sketch = [];
    this.board.redraw();
    for (const one of $("#tools").querySelectorAll("button")) one.ariaPressed = one.dataset.key === tool?.name;
    $("#map").classList.toggle("drawing", Boolean(tool));
    $("#hint").hidden = !tool;
    $("#finish").hidden = !tool?.isShape;
    say($("#cancel"), tool?.isShape ? "Cancel" : "Done");
    say($("#hint span"), tool?.isShape ? `Click each corner of the ${tool.name}.` : `Click to add each ${tool?.name}.`);
  }

  use(latlng) {
    const { board, chosen } = this, at = board.steps(latlng), corners = board.marks.line(board.sketch);
    if (!chosen) return;
    if (chosen.kind) return this.act("add", { kind: chosen.kind, at });
    if (!chosen.isShape) return this.act("draw", { what: chosen.what, at });
    const pixel = L.point(board.marks.at(at, 0)), isNear = (corner) => corner && pixel.distanceTo(corner) < CLOSING;
    if (!isNear(corners[0]) && !isNear(corners.at(-1))) board.sketch.push(...at);
    else if (corners.length > 2) this.finish();
    board.redraw();
  }

  finish() {
    this.act("draw", { what: this.chosen.what, at: this.board.sketch });
    this.choose(null);
  }
}
