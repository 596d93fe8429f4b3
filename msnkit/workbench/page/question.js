// The left side: the files, and the form that the server describes.

import { $, all, editable, fill, list } from "./dom.js";
import { button, make } from "./report.js";

function section(name) {
  const element = make("div");
  element.dataset.section = name;
  return element;
}

function showNotes(parent, notes) {
  parent.replaceChildren(...notes.map(([kind, text]) => make("li", { className: kind }, text)));
}

function fileCard({ label, title, drawn }, act) {
  const remove = Object.assign(button("×", () => act("discard", { label }), "remove"), { ariaLabel: `Remove ${title}` });
  const options = make("details", { hidden: drawn }, make("summary", {}, "Columns and other options"), section(`options:${label}`));
  return make("li", {}, make("div", {}, make("b", {}, title), remove), section(`role:${label}`), make("ul", { className: "notes" }), options);
}

function control({ id, label, options, number, help, example }, act) {
  const input = options
    ? make("select", {}, ...options.map(([value, text]) => make("option", { value }, text)))
    : make("input", { type: number ? "number" : "text", min: 0, placeholder: example ?? "", autocomplete: "off" });
  Object.assign(input, { id: `control-${id}`, title: help });
  editable(input, (text) => act("change", { name: id, text }));
  const isParameter = /^(model|objective|method|split)\./.test(id);
  const parts = [make("label", { htmlFor: input.id }, label), input, ...(help ? [make("small", {}, help)] : [])];
  return make("div", { className: isParameter ? "control parameter" : "control" }, ...parts);
}

export function showQuestion({ files, notes, controls, blamed }, act) {
  $("#no-files").hidden = files.length > 0;
  showNotes($("#notes"), notes);
  list($("#files"), files, (file) => file.label, (file) => fileCard(file, act), (card, file) => {
    card.classList.toggle("unused", file.unused);
    card.children[1].hidden = file.companion;
    showNotes(card.querySelector(".notes"), file.notes);
  });
  for (const parent of all("[data-section]")) {
    const own = controls.filter((one) => one.section === parent.dataset.section);
    const keyOf = ({ id, options, example, help }) => JSON.stringify([id, options, example, Boolean(help)]);
    list(parent, own, keyOf, (one) => control(one, act), (element, { id, value, help }) => {
      const [, input, small] = element.children;
      fill(input, value);
      input.ariaInvalid = blamed.includes(id.split(".").at(-1));
      if (input.ariaInvalid === "true") element.closest("details")?.setAttribute("open", "");
      if (small) small.textContent = input.title = help;
    });
  }
}
