// Devices choose their own names and readings, so all text reaches the page as text nodes.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [kind]
 * @returns {T}
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {T} */ (found);
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {string} id
 * @param {string} text
 * @param {boolean} [isFailure]
 */
export function show(id, text, isFailure = false) {
  const target = element(id);
  // A screen reader would say the same words again.
  if (target.textContent !== text) target.textContent = text;
  target.classList.toggle("failed", isFailure);
}

/**
 * @typedef {object} Row
 * @property {string} key
 * @property {string} symbol The class of its marker.
 * @property {string} title
 * @property {string} [aside]
 * @property {string[]} [lines]
 * @property {boolean} [isCurrent]
 * @property {() => void} [open]
 */

/** @type {WeakMap<Element, {key: string, words: string}>} */
const shownRows = new WeakMap();

/**
 * A row that stays keeps its element, so that focus and a click survive each refresh.
 * @param {string} id
 * @param {Row[]} rows
 */
export function fillRows(id, rows) {
  const [list, focused] = [element(id), document.activeElement];
  const old = new Map([...list.children].map((item) => [shownRows.get(item)?.key, item]));
  const items = rows.map((row) => {
    const key = `${Boolean(row.open)} ${row.key}`;
    const item = old.get(key) ?? make("li", "", row.open ? Object.assign(make("button", ""), { type: "button" }) : make("div", ""));
    const [body, words] = [/** @type {HTMLElement} */ (item.firstElementChild), JSON.stringify(row)];
    old.delete(key);
    body.onclick = row.open ?? null;
    if (shownRows.get(item)?.words !== words) {
      const lines = (row.lines ?? []).map((line) => make("span", "", line));
      body.replaceChildren(make("i", row.symbol), make("b", "name", row.title), make("small", "", row.aside ?? ""), ...lines);
      body.ariaCurrent = row.isCurrent ? "true" : null;
      shownRows.set(item, { key, words });
    }
    return item;
  });
  items.forEach((item, index) => list.children[index] === item || list.insertBefore(item, list.children[index] ?? null));
  [...list.children].slice(items.length).forEach((item) => item.remove());
  if (focused instanceof HTMLElement && focused !== document.activeElement) {
    (focused.isConnected ? focused : list.querySelector("button"))?.focus({ preventScroll: true });
  }
}

/**
 * @param {string} id
 * @param {string[]} columns
 * @param {unknown[][]} rows
 */
export function fillTable(id, columns, rows) {
  const table = element(id, HTMLTableElement);
  const isNumeric = columns.map((_, column) => rows.some((row) => typeof row[column] === "number"));
  table.replaceChildren();
  [columns, ...rows].forEach((values, index) => {
    const row = table.insertRow();
    values.forEach((value, column) => {
      const cell = row.appendChild(document.createElement(index === 0 ? "th" : "td"));
      cell.textContent = value === null ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);
      cell.classList.toggle("number", isNumeric[column]);
    });
  });
}

/**
 * Clears a canvas and sizes it for the screen, so that it is drawn in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {{width: number, height: number}} size
 */
export function blankCanvas(canvas, { width, height }, density = Math.min(devicePixelRatio, 2)) {
  const [across, down] = [Math.round(width * density), Math.round(height * density)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("this browser cannot draw");
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  return pen;
}

/** @param {string} name A colour of the style sheet. */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * A dialog that its Close button closes.
 * @param {string} id
 */
export function dialog(id) {
  const found = element(id, HTMLDialogElement);
  found.querySelector(".close")?.addEventListener("click", () => found.close());
  return found;
}
