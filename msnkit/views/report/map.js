// The map that pans and zooms. It lies on the scenario's own plane, so it needs no tiles and is true round a pole.

const PANES = ["coverage", "land", "zones", "watched"];
const inPane = (pane, style) => ({ pane, interactive: false, smoothFactor: 0.3, ...style });
const AREAS = {
  "Land": ["land", { fillColor: colour("land"), fillOpacity: 1, color: colour("coast"), weight: 0.7 }],
  "Off the grid": ["land", { fillColor: colour("off-the-grid"), fillOpacity: 1, stroke: false }],
  "Keep out": ["zones", { color: colour("keep-out"), fillOpacity: 0.22, weight: 1.2 }],
  "Stand-off": ["zones", { color: colour("keep-out"), fill: false, weight: 0.9 }],
  "Not allowed": ["zones", { color: colour("not-allowed"), fillOpacity: 0.25, weight: 1 }],
  "Too shallow": ["zones", { color: colour("too-shallow"), fillOpacity: 0.2, weight: 2, dashArray: "1 5" }],
};
// An area's own layers, from the lowest up.
const WATCHED = {
  "Protected area": [L.polygon, { color: colour("protected"), weight: 2.2, fill: false }],
  "Area watched": [L.polyline, { color: colour("ink"), weight: 1.2 }],
  "Line watched": [L.polyline, { color: colour("ink"), weight: 2 }],
  "Unprotected line": [L.polyline, { color: colour("missed"), weight: 2, dashArray: "6 5" }],
  "Protected line": [L.polyline, { color: colour("protected"), weight: 5, lineCap: "butt" }],
};
// At zoom 0 the window is this many pixels long. A click reaches that far, which suits a finger.
const SIDE = 256, CLICK_REACH = 16;

class Chart {
  // `onChoice` is given what lies under a click, and `more` is further options for Leaflet.
  constructor(data, onChoice, more = {}) {
    const { map } = data, element = document.getElementById("map");
    this.unit = SIDE / map.steps;
    this.shown = {};
    this.emphasis = { exposed: [], legs: [], lost: [] };
    // The canvas of marks is drawn afresh at each step, which an animated zoom would leave behind.
    const options = { zoomSnap: 0, minZoom: -2, maxZoom: 14, zoomAnimation: false, wheelPxPerZoomLevel: 90, ...more };
    this.leaflet = L.map(element, { crs: L.CRS.Simple, preferCanvas: true, attributionControl: false, ...options });
    this.marks = new Marks(element.appendChild(make("canvas", { className: "marks" })), data);
    this.leaflet.on("move zoom resize", () => this.redraw());
    // A view that the reader has not moved is kept whole, as when a phone is turned.
    this.leaflet.on("dragstart zoomstart", () => (this.fitted = null)).on("resize", () => this.fitted && this.fit(this.fitted));
    this.leaflet.on("click", ({ containerPoint: { x, y } }) => onChoice(this.marks.near([x, y], CLICK_REACH, this.shown)));
    this.fit(map.window);
    this.addPanes();
    this.showBackdrop(map);
    this.showSurface(map);
    this.showViews(map);
    this.paint();
  }

  showViews(map) {
    const views = [map.window, ...map.closeUps].map((flat, place) =>
      button(place ? `Close-up ${String.fromCharCode(64 + place)}` : "Whole field", () => this.fit(flat)));
    document.getElementById("views").replaceChildren(...views);
  }

  places(flat) {
    return Array.from({ length: flat.length / 2 }, (_, row) => [flat[2 * row + 1] * this.unit, flat[2 * row] * this.unit]);
  }

  fit(flat) {
    this.leaflet.fitBounds(this.places(flat), { animate: false });
    this.fitted = flat;
  }

  // Each layer has a pane, so that it keeps its place in the order when it is shown again.
  addPanes() {
    const { leaflet } = this;
    PANES.forEach((name, place) => (leaflet.createPane(name).style.zIndex = 300 + place));
    [this.backdrop, this.surface] = [L.layerGroup().addTo(leaflet), L.layerGroup().addTo(leaflet)];
    for (const box of document.querySelectorAll("#layers input")) {
      const apply = () => {
        this.shown[box.name] = box.checked;
        if (PANES.includes(box.name)) leaflet.getPane(box.name).hidden = !box.checked;
        this.redraw();
      };
      box.addEventListener("change", apply);
      apply();
    }
  }

  showSurface({ coverage, threshold }) {
    const layers = this.surface.clearLayers(), dashed = { color: colour("threshold"), weight: 1.3, dashArray: "5 4" };
    for (const { url, window } of coverage) L.imageOverlay(url, this.places(window), inPane("coverage")).addTo(layers);
    L.polyline(threshold.map((line) => this.places(line)), inPane("coverage", dashed)).addTo(layers);
  }

  showBackdrop(map) {
    const layers = this.backdrop.clearLayers();
    for (const [color, rings] of map.bands) {
      L.polygon(rings.map((ring) => this.places(ring)), inPane("coverage", { color, weight: 0.5, fillOpacity: 1 })).addTo(layers);
    }
    for (const [name, [shape, style]] of Object.entries(WATCHED)) {
      shape((map.watched[name] ?? []).map((line) => this.places(line)), inPane("watched", style)).addTo(layers);
    }
    for (const [name, rings] of Object.entries(map.areas)) {
      L.polygon(rings.map((ring) => this.places(ring)), inPane(...AREAS[name])).addTo(layers);
    }
  }

  // `place` is ringed, `legs` are drawn as lines, the targets in `exposed` are marked, and the rings in `lost` filled.
  emphasise({ place = null, legs = [], exposed = [], lost = [] }) {
    this.emphasis = { place, legs, exposed, lost };
    if (place) this.leaflet.panInside(this.places(place.flat.slice(2 * place.row, 2 * place.row + 2))[0], { padding: [24, 24] });
    this.redraw();
  }

  redraw() {
    this.waiting ??= requestAnimationFrame(() => this.paint());
  }

  paint() {
    const { leaflet } = this, size = leaflet.getSize();
    const origin = leaflet.latLngToContainerPoint([0, 0]), scale = this.unit * 2 ** leaflet.getZoom();
    this.waiting = null;
    if (size.x) this.marks.draw({ x: origin.x, y: origin.y, scale, width: size.x, height: size.y }, this.shown, this.emphasis);
  }
}
