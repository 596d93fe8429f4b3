// What is said beside the map: the unprotected targets, a target's pairs, or what is lost without a sensor.

// The longest list of names, and the most pairs whose legs the map draws.
const MOST_LISTED = 60, MOST_LEGS = 3;

class Panel {
  // `choose` is given "target" or "sensor" and a row, or nothing. Each view returns what the map should stress.
  constructor(data, choose) {
    Object.assign(this, { data, choose, element: document.getElementById("panel") });
    this.columns = { target: data.tables.targets, sensor: data.tables.sensors };
    let total = 0;
    this.firstPair = data.pairs?.listed.map((count) => (total += count) - count);
  }

  link(kind, row) {
    return button(this.columns[kind][0].text[row], () => this.choose(kind, row), "choice");
  }

  table(headings, rows) {
    const cell = (content) => make("td", { className: typeof content === "string" ? "number" : "" }, content);
    const head = make("tr", {}, ...headings.map((text) => make("th", { scope: "col" }, text)));
    return make("table", {}, make("thead", {}, head), make("tbody", {}, ...rows.map((row) => make("tr", {}, ...row.map(cell)))));
  }

  say(...parts) {
    this.element.replaceChildren(...parts.filter(Boolean).map((part) => (typeof part === "string" ? make("p", {}, part) : part)));
    this.element.scrollTop = 0;
  }

  opening(kind, row, others) {
    const columns = this.columns[kind], position = columns.filter(({ heading }) => /^(Latitude|Longitude|x|y)$/.test(heading));
    const where = position.map(({ text }) => text[row]).join(", "), role = columns[0].below?.[row];
    const links = others.slice(0, 8).flatMap((other, place) => [place ? ", " : "Also here: ", this.link(other.kind, other.row)]);
    return [
      button("Back", () => this.choose()),
      make("h3", {}, columns[0].text[row]),
      make("small", {}, role ? `${role}; ${where}` : where),
      links.length && make("p", {}, ...links),
    ];
  }

  overview() {
    const { noun, level, map, pairs, area } = this.data, chances = this.columns.target[1].text;
    const rows = chances.slice(0, Math.min(map.missed, MOST_LISTED)).map((chance, row) => [this.link("target", row), chance]);
    const ofTargets = map.missed ? counted(map.missed, `unprotected ${noun}`) : `Every ${noun} is protected`;
    const choices = map.targets.length ? `a ${noun} for the pairs that detect it, or a sensor` : "a sensor";
    this.say(
      make("h3", { className: map.missed ? "unprotected" : "" }, area?.[0] ?? ofTargets),
      area?.[1],
      pairs && make("small", {}, `Choose ${choices} for what is lost without it.`),
      rows.length && this.table([this.columns.target[0].heading, `Below ${level}`], rows),
      map.missed > rows.length && `The table below has the other ${(map.missed - rows.length).toLocaleString("en")}.`,
    );
    return {};
  }

  target(row, others) {
    const { pairs, map, least, plansForLoss } = this.data, { text, below } = this.columns.target[1];
    const state = make("b", { className: row < map.missed ? "unprotected" : "" }, `${text[row]}, ${below[row]}`);
    const parts = [...this.opening("target", row, others), make("p", {}, "Probability of detection: ", state)];
    const place = { flat: map.targets, row }, own = Array.from({ length: pairs?.listed[row] ?? 0 }, (_, n) => this.firstPair[row] + n);
    if (own.length) {
      const rows = own.map((n) => [this.link("sensor", pairs.source[n]), this.link("sensor", pairs.receiver[n]), pairs.probability[n]]);
      parts.push(
        plansForLoss && "That is without the sensor that it would miss most. Every pair is listed here.",
        this.table(["Source", "Receiver", "On its own"], rows),
        pairs.unlisted[row] && `Not listed: ${counted(pairs.unlisted[row], "weaker pair")} of ${least} or more.`,
      );
    } else if (pairs) parts.push(`No pair detects it with a probability of ${least} or more.`);
    this.say(...parts);
    const ends = map.tracks ? [] : own.slice(0, MOST_LEGS).flatMap((n) => [pairs.source[n], pairs.receiver[n]]);
    return { place, legs: ends.map((sensor) => [place, sensor]) };
  }

  sensor(row, others) {
    const { losses, map, noun, wholeValue, plansForLoss } = this.data, loss = losses?.[row];
    const parts = this.opening("sensor", row, others);
    const fall = plansForLoss ? `fall below ${this.data.level} for want of it alone` : "no longer be protected";
    let last = 0;
    const exposed = loss?.exposed.map((step) => (last += step)) ?? [];
    if (loss) {
      const lost = new Set(exposed), after = (n) => make("span", { className: lost.has(loss.target[n]) ? "unprotected" : "" }, loss.after[n]);
      const rows = loss.target.map((target, n) => [this.link("target", target), loss.before[n], after(n)]);
      parts.push(
        plansForLoss && "The plan counts each target without the sensor that it would miss most. These figures start from every sensor working, so they can be higher.",
        make("p", {}, "Without it the value is ", make("b", {}, loss.value), `, against ${wholeValue} with it.`),
        loss.ground && make("p", { className: "unprotected" }, `${loss.ground} would ${fall}${loss.shape.length ? " (the water in black on the map)" : ""}.`),
        exposed.length
          ? make("p", { className: "unprotected" }, `${counted(exposed.length, noun)} would ${fall} (black on the map).`)
          : this.data.area ? !loss.ground && `Nothing would ${plansForLoss ? fall : "lose its protection"}.`
          : plansForLoss ? `No ${noun} would ${fall}.` : `Every protected ${noun} would stay protected.`,
        rows.length && this.table([this.columns.target[0].heading, "With", "Without"], rows),
        loss.unlisted && `Not listed: ${counted(loss.unlisted, `other ${noun}`)} whose probability falls.`,
      );
    }
    this.say(...parts);
    return { place: { flat: map.sensors, row }, exposed, lost: loss?.shape };
  }
}
