// Targets, sensors and names, on one canvas. A hundred thousand elements of a page would be too slow.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const OUTLINES = {
  source: [[0, -1.15], [1.15, 0], [0, 1.15], [-1.15, 0]],
  receiver: [[0, -1.25], [1.15, 0.85], [-1.15, 0.85]],
  both: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
};
// In pixels: the radius of a target's and of a sensor's mark, a line of text, and how far a name may stand off.
const TARGET = 4.5, SENSOR = 10, LINE = 14, REACHES = [11, 19, 30, 46, 66];
// On an area, sensors have this share of their size, or they would hide the patches round them.
const ON_A_SURFACE = 0.6;
const WAYS = [0, 180, 35, -35, 145, -145, 90, -90].map((degrees) => (degrees * Math.PI) / 180);
// More names than this hide the map, and more tracks than that get thin lines.
const MOST_NAMES = 40, FEW_TRACKS = 40;

class Marks {
  // `view` turns the map's steps into pixels: x * view.scale + view.x, and view.y - y * view.scale.
  constructor(canvas, data) {
    Object.assign(this, { canvas, data, map: data.map, pen: canvas.getContext("2d") });
    const names = ["missed", "new", "deployed", "ink", "drift", "station"];
    this.colours = Object.fromEntries(names.map((name) => [name, colour(name)]));
  }

  at(flat, row) {
    return [flat[2 * row] * this.view.scale + this.view.x, this.view.y - flat[2 * row + 1] * this.view.scale];
  }

  inView([x, y], margin = 0) {
    return x >= -margin && y >= -margin && x <= this.view.width + margin && y <= this.view.height + margin;
  }

  seen(flat, margin = 0) {
    const rows = [];
    for (let row = 0; row < flat.length / 2; row++) if (this.inView(this.at(flat, row), margin)) rows.push(row);
    return rows;
  }

  // Whether targets get full marks. Those of a close grid would hide the sensors and the sea.
  areFew(count) {
    const { map } = this, packed = !map.closeUps.length && map.spacing * this.view.scale < 3 * TARGET;
    return count <= (map.tracks ? FEW_TRACKS : packed ? MOST_NAMES : map.few);
  }

  draw(view, shown, emphasis) {
    const { pen, map } = this, density = window.devicePixelRatio || 1;
    this.view = view;
    this.canvas.width = view.width * density;
    this.canvas.height = view.height * density;
    pen.scale(density, density);
    pen.lineJoin = "round";
    const targets = shown.targets || shown.tracks ? this.seen(map.targets, TARGET) : [];
    const sensors = shown.sensors ? this.seen(map.sensors, SENSOR) : [];
    const few = (this.few = this.areFew(targets.length));
    const missed = targets.filter((row) => row < map.missed);
    // Names never lie over what is `taken`, and over marks only if they are important.
    [this.taken, this.marked] = [[], []];
    this.graticule();
    if (shown.zones) this.zones();
    if (shown.stations) this.stations();
    if (shown.tracks) this.tracks();
    if (!few && !map.tracks) this.texture(targets);
    this.exposed(emphasis.exposed, few);
    this.lost(emphasis.lost);
    for (const [from, to] of emphasis.legs) this.stroke([this.at(from.flat, from.row), this.at(map.sensors, to)], this.colours.ink, 1.2);
    this.sensors(sensors);
    const marked = few ? targets : missed.length <= MOST_NAMES ? missed : [];
    for (const row of [...marked].reverse()) this.target(row);
    if (emphasis.place) this.circle(this.at(emphasis.place.flat, emphasis.place.row), 1.6 * SENSOR, 3);
    this.frames(shown.names);
    if (shown.names) this.names(marked, sensors, few);
    this.scaleBar();
  }

  stroke(points, style, width, closed = false) {
    const { pen } = this;
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    if (closed) pen.closePath();
    Object.assign(pen, { strokeStyle: style, lineWidth: width }).stroke();
  }

  ring([x, y], radius, style, width) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.pen, { strokeStyle: style, lineWidth: width }).stroke();
  }

  // A black ring that names keep clear of.
  circle([x, y], radius, width) {
    this.ring([x, y], radius, this.colours.ink, width);
    this.marked.push([x - radius, y - radius, x + radius, y + radius]);
  }

  line(flat) {
    return Array.from({ length: flat.length / 2 }, (_, row) => this.at(flat, row));
  }

  graticule() {
    for (const [name, flat] of this.map.graticule) {
      const points = this.line(flat);
      this.stroke(points, "#55607040", 0.7);
      const visible = points.filter((point) => this.inView(point, -4));
      if (!visible.length) continue;
      // Each is named at its upper or right end, away from the scale bar and the zoom buttons.
      const upright = Math.abs(points[0][1] - points.at(-1)[1]) > Math.abs(points[0][0] - points.at(-1)[0]);
      const [x, y] = visible.reduce((a, b) => ((upright ? b[1] < a[1] : b[0] > a[0]) ? b : a));
      const width = this.measure(name, "11px");
      const left = Math.min(x + 3, this.view.width - width - 2), middle = Math.max(y, LINE / 2 + 1);
      const box = [left, middle - LINE / 2, left + width, middle + LINE / 2];
      if (this.isFree(box)) this.write(name, box, "#556070");
    }
  }

  zones() {
    const { map, view } = this;
    const radius = map.drift * view.scale;
    for (const row of radius ? this.seen(map.sensors, radius) : []) this.ring(this.at(map.sensors, row), radius, this.colours.drift, 1);
    const sites = this.seen(map.sites), half = sites.length <= map.few ? 7 : 2;
    Object.assign(this.pen, { strokeStyle: this.colours.ink, lineWidth: 0.7 });
    for (const [x, y] of sites.map((row) => this.at(map.sites, row))) this.pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
  }

  stations() {
    const { map } = this, rows = this.seen(map.stations), arm = rows.length <= map.few ? 4 : 2;
    for (const [x, y] of rows.map((row) => this.at(map.stations, row))) {
      for (const [a, b] of [[arm, 0], [0, arm]]) this.stroke([[x - a, y - b], [x + a, y + b]], this.colours.station, 0.8);
    }
  }

  tracks() {
    const { map } = this, few = map.tracks.length <= FEW_TRACKS;
    for (let row = map.tracks.length - 1; row >= 0; row--) {
      const points = this.line(map.tracks[row]), style = map.colours[map.colour[row]];
      this.stroke(points, style, few ? 3 : 1);
      const [x, y] = points.at(-1), before = points.findLast((point) => point[0] !== x || point[1] !== y);
      if (!few || !before) continue;
      const heading = Math.atan2(y - before[1], x - before[0]);
      const [left, right] = [-0.45, 0.45].map((turn) => [x - 11 * Math.cos(heading + turn), y - 11 * Math.sin(heading + turn)]);
      this.stroke([left, [x, y], right], style, 3);
    }
  }

  dot() {
    return Math.min(Math.max(0.8 * this.map.spacing * this.view.scale, 1.5), 1.6 * TARGET);
  }

  // The worst come last, so that no other hides them.
  texture(rows) {
    const { pen, map } = this, size = this.dot();
    for (let place = rows.length - 1, last = -1; place >= 0; place--) {
      const row = rows[place], [x, y] = this.at(map.targets, row);
      if (map.colour[row] !== last) pen.fillStyle = map.colours[(last = map.colour[row])];
      pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
  }

  exposed(rows, few) {
    const { pen, map } = this, size = this.dot() + 1;
    pen.fillStyle = this.colours.ink;
    for (const row of rows) {
      const [x, y] = this.at(map.targets, row);
      if (map.tracks) this.stroke(this.line(map.tracks[row]), this.colours.ink, few ? 5 : 1.5);
      else if (few) this.circle([x, y], 2.4 * TARGET, 4);
      else pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
  }

  lost(rings) {
    const { pen } = this;
    pen.beginPath();
    for (const ring of rings) this.line(ring).forEach(([x, y], place) => (place ? pen.lineTo(x, y) : pen.moveTo(x, y)));
    Object.assign(pen, { fillStyle: this.colours.ink }).fill("evenodd");
  }

  target(row) {
    const { pen, map } = this, [x, y] = this.at(map.targets, row), style = map.colours[map.colour[row]];
    if (row >= map.missed) {
      this.ring([x, y], TARGET, "#fff", 2);
      Object.assign(pen, { fillStyle: style }).fill();
      return;
    }
    for (const [paint, width, arm] of [["#fff", 5.5, TARGET + 1], [style, 3.2, TARGET]]) {
      for (const side of [-1, 1]) this.stroke([[x - arm, y - side * arm], [x + arm, y + side * arm]], paint, width);
    }
  }

  sensors(rows) {
    const { pen, map } = this, crowd = Math.max(Math.min(Math.sqrt(MOST_NAMES / rows.length), 1), 0.5);
    for (const row of [...rows].reverse()) {
      const [x, y] = this.at(map.sensors, row), isNew = row < map.added, size = SENSOR * Math.min(isNew ? 1 : 0.8 * crowd, this.data.area ? ON_A_SURFACE : 1);
      this.stroke(OUTLINES[map.roles[row]].map(([a, b]) => [x + a * size, y + b * size]), this.colours.ink, 2, true);
      Object.assign(pen, { fillStyle: isNew ? this.colours.new : this.colours.deployed }).fill();
    }
    for (const [row] of map.stacks) if (rows.includes(row)) this.circle(this.at(map.sensors, row), 1.5 * SENSOR, 1);
  }

  // A crowded group that is too small to make out has a frame, which names its close-up.
  frames(named) {
    this.crowded = [];
    this.map.closeUps.forEach((flat, place) => {
      const [[left, bottom], [right, top]] = this.line(flat), x = (left + right) / 2, y = (top + bottom) / 2;
      if (!named || right - left > 8 * SENSOR || !this.inView([x, y])) return;
      const half = Math.max((right - left) / 2, 1.5 * SENSOR);
      Object.assign(this.pen, { strokeStyle: this.colours.ink, lineWidth: 1 }).strokeRect(x - half, y - half, 2 * half, 2 * half);
      const inside = (row) => {
        const [a, b] = this.map.targets.slice(2 * row, 2 * row + 2);
        return a >= flat[0] && a <= flat[2] && b >= flat[1] && b <= flat[3];
      };
      const rows = [...this.map.colour.keys()].filter(inside), missed = rows.filter((row) => row < this.map.missed).length;
      const held = missed ? `: ${missed} of ${rows.length} unprotected` : rows.length ? `: ${rows.length} targets` : "";
      const text = String.fromCharCode(65 + place) + held;
      this.crowded.push({ rows, text, missed, point: [x, y] });
      this.marked.push([x - half, y - half, x + half, y + half]);
    });
  }

  names(targets, sensors, few) {
    const { map, data, colours } = this, [ids, chances] = data.tables.targets;
    const grouped = new Set(this.crowded.flatMap((group) => group.rows));
    const alone = targets.filter((row) => !grouped.has(row));
    const named = map.names.filter(([row]) => sensors.includes(row));
    const stacked = new Set(map.stacks.map(([row]) => row));
    for (const [flat, rows, half] of [[map.targets, targets, TARGET], [map.sensors, sensors, 0.8 * SENSOR]]) {
      for (const [x, y] of rows.map((row) => this.at(flat, row))) this.marked.push([x - half, y - half, x + half, y + half]);
    }
    const target = (row, ...style) => {
      const id = ids.text[row], name = id.length > 24 ? `${id.slice(0, 15)}\u2026${id.slice(-8)}` : id;
      this.name(chances ? `${name}: ${chances.text[row]}` : name, this.at(map.targets, row), ...style);
    };
    for (const { text, point, missed } of this.crowded) if (missed) this.name(text, point, colours.missed, true);
    for (const row of alone.filter((one) => one < map.missed).slice(0, MOST_NAMES)) target(row, colours.missed, true);
    for (const { text, point, missed } of this.crowded) if (!missed) this.name(text, point, colours.ink, true);
    for (const [text, flat] of map.shapeNames) this.name(text, this.at(flat, 0), colours.ink, false);
    const leading = named.filter(([row]) => row < map.added || stacked.has(row));
    for (const [row, text] of leading.slice(0, MOST_NAMES)) this.name(text, this.at(map.sensors, row), colours.ink, true);
    if (few && alone.length <= MOST_NAMES) for (const row of alone) if (row >= map.missed) target(row, colours.ink, false);
    if (named.length > MOST_NAMES) return;
    for (const one of named) if (!leading.includes(one)) this.name(one[1], this.at(map.sensors, one[0]), colours.ink, false);
  }

  // At the nearest free place; a name that is not important is left out rather than stand far off.
  name(text, [x, y], style, important, avoided = this.marked) {
    const width = this.measure(text, important ? "bold 12px" : "11px");
    for (const reach of important ? REACHES : REACHES.slice(0, 3)) {
      for (const way of WAYS) {
        const [across, down] = [Math.cos(way), -Math.sin(way)], end = [x + reach * across, y + reach * down];
        const lean = (share) => Math.max(Math.min(2 * share, 1), -1) - 1;
        const left = end[0] + (lean(across) * width) / 2, top = end[1] + (lean(down) * LINE) / 2;
        const box = [left, top, left + width, top + LINE];
        if (!this.isFree(box, avoided)) continue;
        if (reach > REACHES[1]) this.stroke([[x + 7 * across, y + 7 * down], end], "#556070", 0.7);
        return this.write(text, box, style);
      }
    }
    if (important && avoided.length) this.name(text, [x, y], style, important, []);
  }

  isFree([left, top, right, bottom], avoided = []) {
    const meets = (other) => left < other[2] && right > other[0] && top < other[3] && bottom > other[1];
    const corners = [[0, 0, 48, 80], [0, this.view.height - 30, 130, this.view.height]]; // The buttons and the scale bar.
    return this.inView([left, top]) && this.inView([right, bottom]) && ![corners, this.taken, avoided].some((boxes) => boxes.some(meets));
  }

  measure(text, font) {
    this.pen.font = `${font} system-ui, sans-serif`;
    return this.pen.measureText(text).width + 3;
  }

  write(text, box, style) {
    const { pen } = this;
    Object.assign(pen, { textBaseline: "middle", strokeStyle: "#fff", lineWidth: 3, fillStyle: style });
    pen.strokeText(text, box[0] + 1, box[1] + LINE / 2);
    pen.fillText(text, box[0] + 1, box[1] + LINE / 2);
    this.taken.push(box);
  }

  scaleBar() {
    const perPixel = this.map.step / this.view.scale, most = 110 * perPixel, power = 10 ** Math.floor(Math.log10(most));
    const length = Number(([5, 2, 1].find((times) => times * power <= most * 1.001) * power).toPrecision(1));
    const text = !this.map.geographic ? `${length}` : length >= 1000 ? `${length / 1000} km` : `${length} m`;
    const y = this.view.height - 9, ends = [[10, y], [10 + length / perPixel, y]];
    this.stroke(ends, "#fff", 6);
    this.stroke(ends, this.colours.ink, 3);
    this.measure(text, "11px");
    this.write(text, [10, y - LINE - 3, 10, y], this.colours.ink);
  }

  // What lies within reach of a pixel, nearest first. Among marks in one place, targets lead, as they lie on top.
  near([x, y], reach, shown) {
    const { map } = this, found = [];
    const consider = (kind, row, distance) => distance <= reach && found.push({ kind, row, distance });
    const apart = ([a, b]) => Math.hypot(a - x, b - y);
    for (let row = 0; shown.targets && row < map.colour.length; row++) consider("target", row, apart(this.at(map.targets, row)));
    for (let row = 0; shown.tracks && row < map.tracks.length; row++) {
      const points = this.line(map.tracks[row]).map(([a, b]) => L.point(a, b));
      const each = points.slice(1).map((end, place) => L.LineUtil.pointToSegmentDistance(L.point(x, y), points[place], end));
      consider("target", row, each.reduce((a, b) => Math.min(a, b), Infinity));
    }
    // A texture or a track lies under the sensors, and a full mark over only the middle of one.
    const under = map.tracks || !this.few;
    const onMark = !under && found.some((one) => one.distance <= TARGET + 1);
    for (let row = 0; shown.sensors && row < map.roles.length; row++) {
      const distance = apart(this.at(map.sensors, row));
      consider("sensor", row, distance > SENSOR ? distance : onMark ? TARGET + 1 + distance / SENSOR : distance - SENSOR);
    }
    return found.sort((a, b) => a.distance - b.distance);
  }
}
