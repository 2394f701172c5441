// The box that finds a device by a part of its name.

import { element, fillRows } from "./dom.js";
import { deviceRow } from "./overview.js";

/** @import { Device } from "./scene.js" */

const SHOWN_MATCHES = 8;

/**
 * @param {() => Map<string, Device>} devices
 * @param {(name: string) => void} open
 */
export function startSearch(devices, open) {
  const [form, field, list] = [element("search", HTMLFormElement), element("find", HTMLInputElement), element("found")];
  const clear = () => {
    field.focus();
    [field.value, list.hidden] = ["", true];
  };
  /** @param {string} name */
  const choose = (name) => {
    clear();
    open(name);
  };
  const suggest = () => {
    const typed = field.value.trim();
    const wanted = typed.toLowerCase();
    const matches = typed ? [...devices().values()].filter(({ name }) => name.toLowerCase().includes(wanted)) : [];
    matches.sort((a, b) => Number(b.name === typed) - Number(a.name === typed) || a.name.length - b.name.length);
    const rows = matches.slice(0, SHOWN_MATCHES).map((device) => deviceRow(device, choose));
    const elsewhere = { key: "", symbol: "", title: typed, lines: ["Not on the map. Look for this very name."], open: () => choose(typed) };
    fillRows("found", devices().has(typed) ? rows : [...rows, elsewhere]);
    list.hidden = !typed;
  };
  field.oninput = field.onfocus = suggest;
  form.onsubmit = (event) => {
    event.preventDefault();
    suggest();
    if (!list.hidden) list.querySelector("button")?.click();
  };
  form.onkeydown = (event) => {
    const stops = [field, ...list.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.findIndex((stop) => stop === document.activeElement) + step]?.focus();
    else if (event.key === "Escape" && !list.hidden) clear();
    else return;
    event.preventDefault();
  };
  // Not every browser gives a button the focus when it is pressed.
  list.onmousedown = (event) => event.preventDefault();
  form.addEventListener("focusout", ({ relatedTarget }) => {
    if (!(relatedTarget instanceof Node && form.contains(relatedTarget))) list.hidden = true;
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || (event.target instanceof Element && event.target.closest("dialog, #find"))) return;
    event.preventDefault();
    field.focus();
  });
}
