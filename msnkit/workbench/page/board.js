// The report's map, with a handle on each new sensor, and a surface that follows them.

import { ask, latest } from "./api.js";
import { $, list, say } from "./dom.js";
import { Chart, OUTLINES, button, make } from "./report.js";

// In pixels: how far an arrow key moves a sensor, and with Shift. In milliseconds: the rest before a finer surface.
const NUDGE = 4, STRIDE = 24, REST = 350;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const NO_SURFACE = { coverage: [], threshold: [], graticule: [] };

export class Board extends Chart {
  constructor(sheet, state, act) {
    super({ ...state.marks, map: { ...sheet, ...NO_SURFACE, ...state.marks.map } }, () => {}, { minZoom: -7, doubleClickZoom: false });
    Object.assign(this, { act, state, handles: make("div"), sketch: [] });
    Object.assign(this.shown, { targets: true, sensors: true, zones: true });
    $("#map").append(this.handles);
    L.DomEvent.disableClickPropagation(this.handles);
    this.fetchSurface = latest((quick) => this.loadSurface(quick));
    this.sendMove = latest((row, at, dragging) => act("move", { row, at, dragging }));
    this.leaflet.on("moveend", () => this.refresh());
    new ResizeObserver(() => this.leaflet.invalidateSize()).observe($("#map"));
  }

  steps({ lat, lng }) {
    return [lng / this.unit, lat / this.unit];
  }

  showSheet(sheet) {
    const { map } = this.marks;
    Object.assign(map, sheet, NO_SURFACE);
    this.number = sheet.number;
    this.showBackdrop(map);
    this.showSurface(map);
    this.showViews(map);
    this.fit(sheet.view);
  }

  show(state) {
    const { map, data } = this.marks;
    this.state = state;
    Object.assign(map, state.marks.map);
    data.tables = state.marks.tables;
    this.shown.tracks = Boolean(map.tracks);
    $("#map").classList.toggle("stale", state.stale);
    list(this.handles, state.sensors, ({ id }, row) => `${row} ${id}`, (_, row) => this.handle(row), (handle, { id, at, locked, fault }) => {
      handle.ariaLabel = `${id} at ${at}. ${fault ? `It ${fault}. ` : ""}Arrow keys move it, L locks it and Delete removes it.`;
      handle.classList.toggle("illegal", Boolean(fault));
      say(handle.firstChild, fault ? "Not allowed" : locked ? "Locked" : "");
    });
    if (!this.held?.handle.isConnected) this.held = null;
    if (this.held) map.sensors.splice(2 * this.held.row, 2, ...this.held.at);
    else this.showKey(state);
    this.redraw();
    this.refresh();
  }

  // A quick surface now, and a fine one once nothing has moved for a moment.
  refresh() {
    clearTimeout(this.resting);
    this.fetchSurface(true);
    this.resting = setTimeout(() => this.held || this.fetchSurface(false), REST);
  }

  async loadSurface(quick) {
    const bounds = this.leaflet.getBounds(), sheet = this.number;
    const view = [...this.steps(bounds.getSouthWest()), ...this.steps(bounds.getNorthEast())];
    const surface = await ask("surface", { sheet, view, quick });
    // A picture that is not yet decoded would blink.
    await Promise.all(surface.coverage.map(({ url }) => make("img", { src: url }).decode()));
    if (sheet !== this.number) return;
    this.marks.map.graticule = surface.graticule;
    this.showSurface(surface);
    this.redraw();
  }

  handle(row) {
    const handle = button(make("span"), null, "handle"), pixel = () => L.point(this.marks.at(this.marks.map.sensors, row));
    const moveTo = (point, dragging) => {
      const at = this.steps(this.leaflet.containerPointToLatLng(point));
      this.held = dragging ? { row, at, handle } : null;
      this.marks.map.sensors.splice(2 * row, 2, ...at);
      this.redraw();
      this.sendMove(row, at, dragging);
    };
    handle.onpointerdown = (down) => {
      const from = pixel(), to = (event) => from.add([event.clientX - down.clientX, event.clientY - down.clientY]);
      handle.setPointerCapture(down.pointerId);
      handle.onpointermove = (event) => (this.held || to(event).distanceTo(from) > 2) && moveTo(to(event), true);
      handle.onlostpointercapture = () => {
        handle.onpointermove = null;
        if (this.held) moveTo(pixel(), false);
      };
    };
    handle.onkeydown = (event) => {
      if (event.key in ARROWS) moveTo(pixel().add(L.point(ARROWS[event.key]).multiplyBy(event.shiftKey ? STRIDE : NUDGE)), true);
      else if (event.key === "Delete" || event.key === "Backspace") this.act("remove", { row }).then(() => $("#map").focus());
      else if (event.key.toLowerCase() === "l" && !event.ctrlKey) this.act("lock", { row, locked: !this.state.sensors[row].locked });
      else return;
      event.preventDefault();
    };
    handle.onkeyup = handle.onblur = (event) => event.key !== "Shift" && this.held && !handle.onpointermove && moveTo(pixel(), false);
    handle.onfocus = () => handle.matches(":focus-visible") && this.leaflet.panInside(this.leaflet.containerPointToLatLng(pixel()), { padding: [30, 30], animate: false });
    return handle;
  }

  paint() {
    super.paint();
    if (!this.handles || !this.marks.view) return;
    const { marks, state: { kept, progress } } = this, { pen, colours } = marks;
    [...this.handles.children].forEach((handle, row) => {
      const [x, y] = marks.at(marks.map.sensors, row);
      Object.assign(handle.style, { left: `${x}px`, top: `${y}px` });
    });
    const outlined = progress ?? kept, size = progress ? 10 : 14;
    pen.setLineDash(progress ? [] : [4, 3]);
    outlined?.roles.forEach((role, row) => {
      const [x, y] = marks.at(outlined.sensors, row);
      marks.stroke(OUTLINES[role].map(([a, b]) => [x + size * a, y + size * b]), colours.ink, 1.5, true);
      if (progress) Object.assign(pen, { fillStyle: colours.new }).fill();
    });
    marks.stroke(marks.line(this.sketch), colours.ink, 2, true);
    pen.setLineDash([]);
    for (const corner of marks.line(this.sketch)) marks.ring(corner, 3, colours.ink, 3);
  }

  showKey({ key, kept, progress, marks: { map } }) {
    const swatch = ([className, text, colours]) => {
      const mark = make("i", { className });
      if (colours.length) mark.style.background = `linear-gradient(90deg, ${colours})`;
      return make("li", {}, mark, ` ${text}`);
    };
    const symbol = (name) => {
      const [status, role] = name.split(" "), create = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
      const svg = create("svg");
      svg.setAttribute("viewBox", "-10 -10 20 20");
      svg.classList.add(status.toLowerCase());
      svg.appendChild(create("polygon")).setAttribute("points", OUTLINES[role].flat().map((value) => 7.5 * value));
      return make("li", {}, svg, ` ${name.replace("both", "source + receiver")}`);
    };
    const names = map.roles.map((role, row) => `${row < map.added ? "New" : "Deployed"} ${role}`);
    const sensors = new Set([...(progress ? ["New source", "New receiver"] : []), ...names, ...(kept?.roles ?? []).map((role) => `Kept ${role}`)]);
    $(".key").replaceChildren(...[...sensors].map(symbol), ...key.map(swatch));
  }
}
