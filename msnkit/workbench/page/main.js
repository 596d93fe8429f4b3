// Send what the user does to the server, one thing at a time, and show the state that comes back.

import { showAnswer, showScore } from "./answer.js";
import { ask } from "./api.js";
import { Board } from "./board.js";
import { $, all, say } from "./dom.js";
import { showQuestion } from "./question.js";
import { make } from "./report.js";
import { Tools } from "./tools.js";

// In milliseconds: between looks at a solve, and before a request is said to be under way.
const POLL = 200, PATIENCE = 400;
let board, tools, polling, queue = Promise.resolve();

function notify(text) {
  say($("#notice span"), text);
  $("#notice").hidden = !text;
}

// Run `work` after all that came before it, and say so if it fails.
function inTurn(work) {
  queue = queue.then(async () => {
    const slow = setTimeout(() => ($("#busy").hidden = false), PATIENCE);
    document.body.ariaBusy = true;
    try {
      await work();
    } catch (error) {
      notify(error.message);
      await ask("state").then(show).catch(() => {});
    }
    clearTimeout(slow);
    $("#busy").hidden = true;
    document.body.ariaBusy = false;
  });
  return queue;
}

function act(action, details = {}) {
  const sheet = board?.number;
  notify("");
  return inTurn(async () => show(await ask(`do/${action}`, { sheet, seen: board?.state.revision, ...details })));
}

async function show(state) {
  if (state.sheet !== board?.number) {
    const sheet = await ask("sheet");
    board ??= new Board(sheet, state, act);
    tools ??= new Tools(board, act);
    board.showSheet(sheet);
  }
  $("#welcome").hidden = !state.welcome || Boolean(tools.chosen);
  for (const name of ["undo", "redo"]) $(`[data-do="${name}"]`).disabled = !state.can[name];
  if (!board.held) showQuestion(state, act); // A drag changes none of it, and should not wait for it.
  showAnswer(state, board.marks.map.geographic, act);
  tools.show(state);
  board.show(state);
  clearTimeout(polling);
  if (state.progress) polling = setTimeout(poll, POLL);
}

function poll() {
  inTurn(async () => {
    const progress = await ask("progress");
    if (progress?.revision !== board.state.revision) return show(await ask("state"));
    showScore((board.state.progress = progress));
    board.redraw();
    clearTimeout(polling);
    polling = setTimeout(poll, POLL);
  });
}

function upload(files) {
  notify("");
  for (const file of files) inTurn(async () => show(await ask(`upload?name=${encodeURIComponent(file.name)}`, file)));
  inTurn(() => $("#files .unused select")?.focus());
}

async function download(name) {
  const href = URL.createObjectURL(await ask(`download/${name}`, { seen: board.state.revision }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

for (const one of all("[data-do]")) one.onclick = () => act(one.dataset.do);
for (const one of all("[data-file]")) one.onclick = () => inTurn(() => download(one.dataset.file));
for (const one of all(".choose-files")) one.onclick = () => $("#chooser").click();
for (const form of all("form")) {
  form.onsubmit = (event) => {
    event.preventDefault();
    const plain = form.elements.plain?.checked ?? !board.marks.map.geographic;
    act("go_to", { text: form.elements.text.value, plain });
  };
}
$("#notice button").onclick = () => notify("");
$("#chooser").onchange = ({ target }) => {
  upload([...target.files]);
  target.value = "";
};
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name === "drop") upload([...event.dataTransfer.files]);
  });
}
addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z" || event.target.typing) return;
  event.preventDefault();
  act(event.shiftKey ? "redo" : "undo");
});
const refresh = () => inTurn(async () => show(await ask("state")));
document.onvisibilitychange = () => document.hidden || refresh(); // Another tab may have changed the plan.
refresh();
