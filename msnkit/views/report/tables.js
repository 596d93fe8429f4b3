// Tables that sort. Every name goes into the page as text, and never as markup.

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const button = (text, onclick, className = "") => make("button", { type: "button", onclick, className }, text);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const firstOf = (shown, all) => `The first ${shown.toLocaleString("en")} of ${all.toLocaleString("en")} are shown.`;

// "<0.001" sorts just below 0.001, and what is no number below all that are.
function numberIn(text) {
  const number = Number(text.replace(/[<>,]/g, ""));
  return Number.isNaN(number) ? -Number.MAX_VALUE : number * ({ "<": 0.999999, ">": 1.000001 }[text[0]] ?? 1);
}

// Some fifty pages.
const MOST_PRINTED = 2000;

class Table {
  // `onChoice` is given a row's number. The first `missed` rows are marked.
  constructor(name, data, onChoice = null, missed = 0) {
    Object.assign(this, { columns: data.tables[name], page: data.rows, limit: data.rows, onChoice, missed, wanted: "" });
    this.element = document.getElementById(name);
    this.count = document.getElementById(`${name}-count`);
    this.order = [...this.columns[0].text.keys()];
    // A heading is no button, since a browser does not repeat those on each printed page.
    this.element.querySelectorAll("th").forEach((heading, place) => {
      heading.onclick = () => this.sort(heading, place);
      heading.onkeydown = ({ key }) => key === "Enter" && heading.click();
    });
    document.getElementById(`${name}-find`)?.addEventListener("input", ({ target }) => {
      this.wanted = target.value.trim().toLowerCase();
      this.show();
    });
    this.show();
  }

  // Paper gets the first `needed` rows of the data, whatever is searched for or sorted by, and others to fill the page.
  forPaper(needed) {
    const count = Math.max(this.limit, Math.min(needed, MOST_PRINTED));
    this.fill(this.order.filter((row) => row < count));
    this.count.replaceChildren(count < this.order.length ? firstOf(count, this.order.length) : "");
  }

  sort(heading, place) {
    const column = this.columns[place], sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const words = new Intl.Collator("en", { numeric: true }).compare;
    const keys = column.sort === "words" ? column.text : column[column.sort === "below" ? "below" : "text"].map(numberIn);
    const compare = column.sort === "words" ? words : (a, b) => a - b;
    this.order.sort((a, b) => sign * (compare(keys[a], keys[b]) || a - b));
    this.show();
  }

  mark(chosen) {
    this.chosen = chosen;
    for (const [row, element] of this.rows) element.classList.toggle("chosen", row === chosen);
  }

  show() {
    const names = this.columns[0].text;
    const found = this.wanted ? this.order.filter((row) => names[row].toLowerCase().includes(this.wanted)) : this.order;
    this.fill(found.slice(0, this.limit));
    const more = () => {
      this.limit += this.page;
      this.show();
    };
    this.count.replaceChildren(found.length || !this.wanted ? "" : "No name holds that.");
    if (found.length > this.limit) {
      this.count.append(firstOf(this.limit, found.length), button("Show more", more));
    }
  }

  fill(rows) {
    this.rows = rows.map((row) => [row, this.row(row)]);
    this.element.tBodies[0].replaceChildren(...this.rows.map(([, element]) => element));
    this.mark(this.chosen);
  }

  row(row) {
    const cells = this.columns.map(({ text, below }, place) => {
      const first = place === 0 && this.onChoice ? button(text[row], null) : make("span", {}, text[row]);
      return make("td", {}, first, ...(below ? [" ", make("small", {}, below[row])] : []));
    });
    // A click that ends a selection of text is for copying a position.
    const onclick = () => getSelection().isCollapsed && this.onChoice?.(row);
    return make("tr", { className: row < this.missed ? "missed" : "", onclick }, ...cells);
  }
}
