// Small helpers for the page. All text goes in as text, and never as markup.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => document.querySelectorAll(selector);

// Text that stays the same is left alone, or a screen reader would say it again.
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Give `parent` a child for each item. One whose key stays is kept, and with it the focus and what is being typed.
export function list(parent, items, keyOf, create, update = () => {}) {
  const keys = items.map(keyOf), old = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  for (const [key, child] of old) if (!keys.includes(key)) child.remove();
  items.forEach((item, row) => {
    const child = old.get(keys[row]) ?? create(item, row);
    child.dataset.key = keys[row];
    if (parent.children[row] !== child) parent.insertBefore(child, parent.children[row] ?? null);
    update(child, item, row);
  });
}

// Call `send` when the user has changed an input. Until then, `fill` leaves what they have typed.
export function editable(input, send) {
  input.oninput = () => (input.typing = true);
  input.onblur = () => (input.typing = false);
  input.onchange = () => {
    input.typing = false;
    send(input.value);
  };
  return input;
}

export function fill(input, value) {
  if (!input.typing) input.value = value;
}
