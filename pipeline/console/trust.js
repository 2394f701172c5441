// A chart of one device's trust over time, with its verdicts beneath.

import { moment } from "./words.js";

/** @import { Fix } from "./api.js" */

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [358, 112, 24, 354, 6, 76];

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.append(...children);
  return made;
}

/** @param {Fix[]} fixes At least one, the oldest first. */
export function trustChart(fixes) {
  const [first, last] = [fixes[0], fixes[fixes.length - 1]];
  const [start, length] = [Date.parse(first.time), Date.parse(last.time) - Date.parse(first.time)];
  /** @param {Fix} fix */
  const across = (fix) => (length ? LEFT + ((RIGHT - LEFT) * (Date.parse(fix.time) - start)) / length : RIGHT);
  /** @param {number} trust */
  const down = (trust) => BOTTOM - (BOTTOM - TOP) * trust;
  const tick = Math.max(1.5, Math.min(6, (RIGHT - LEFT) / fixes.length - 1));
  const words = `Trust went from ${first.trust.toFixed(2)} to ${last.trust.toFixed(2)}`;
  // One refutation among hundreds must not be painted over.
  const ticks = ["unverified", "certified", "refuted"].map((verdict) => {
    const places = new Set(fixes.filter((fix) => fix.verdict === verdict).map((fix) => Math.round(across(fix))));
    return shape("path", { class: verdict, d: [...places].map((x) => `M${x - tick / 2} ${BOTTOM + 7}h${tick}v9h${-tick}z`).join("") });
  });
  return shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": words },
    ...[0, 0.5, 1].flatMap((trust) => [
      shape("line", { class: "rule", x1: LEFT, x2: RIGHT, y1: down(trust), y2: down(trust) }),
      shape("text", { x: LEFT - 5, y: down(trust) + 4, "text-anchor": "end" }, String(trust)),
    ]),
    shape("polyline", { points: fixes.map((fix) => `${across(fix)},${down(fix.trust)}`).join(" ") }),
    shape("circle", { cx: RIGHT, cy: down(last.trust), r: 3 }),
    ...ticks,
    shape("text", { x: LEFT, y: HEIGHT - 4 }, length ? moment(first.time) : ""),
    shape("text", { x: RIGHT, y: HEIGHT - 4, "text-anchor": "end" }, moment(last.time)),
  );
}
