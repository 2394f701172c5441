// Draws a scene's layers, and finds what lies under a pixel.

import { colour } from "./dom.js";
import { isInView, onScreen, project, worldMetres } from "./map/projection.js";
import { STATES, counted, distance, likely, moment, span, whole } from "./words.js";

/** @import { Frame, Point } from "./map/projection.js" */
/** @import { Device, PlacedFix, Scene } from "./scene.js" */
/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {{name: string, fixes: PlacedFix[], current?: PlacedFix}} Opened */
/** @typedef {{scene: Scene, layers: Set<string>, opened?: Opened}} Picture */

/** With more in view than this, marks are plain squares, which draw several times faster. */
const MAX_SHAPELY_MARKS = 2500;
/** With no more in view than this, each device's waiting position is drawn too. */
const MAX_DEVICES_WITH_NEXT = 60;
const MAX_NAMED_DEVICES = 15;
const CATEGORY_COLOURS = ["#3d8fe0", "#f0913d", "#3fae83", "#d9c23a", "#a879d9", "#e56f8d"];
/** The rarer are drawn later, and so on top. */
const ORDER = /** @type {const} */ (["unverified", "certified", "refuted", "waiting"]);
const COLOURS = Object.fromEntries([...ORDER, "gateway", "spoofed", "source", "text"].map((name) => [name, colour(name)]));

/** @param {Pen} pen @param {[number, number]} at @param {number} radius */
function circle(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

/** @param {Pen} pen @param {[number, number][]} corners */
function line(pen, corners) {
  pen.beginPath();
  corners.forEach(([x, y]) => pen.lineTo(x, y));
}

/** @param {Pen} pen @param {{fill?: string, edge: string, width: number, dash?: number[]}} style */
function finish(pen, { fill, edge, width, dash = [] }) {
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  [pen.strokeStyle, pen.lineWidth] = [edge, width];
  pen.setLineDash(dash);
  pen.stroke();
}

/** @param {Pen} pen @param {Device["state"]} state @param {[number, number]} at @param {number} radius */
function symbol(pen, state, [x, y], radius) {
  const reach = 1.35 * radius;
  if (state === "refuted") line(pen, [[x, y - reach], [x + reach, y], [x, y + reach], [x - reach, y], [x, y - reach]]);
  else circle(pen, [x, y], radius);
  finish(pen, state === "waiting" ? { fill: "#fff", edge: COLOURS.waiting, width: radius / 2.5 } : { fill: COLOURS[state], edge: "#fff", width: radius / 4 });
}

/** @param {Pen} pen @param {string} text @param {[number, number]} at @param {string} paint */
function label(pen, text, [x, y], paint) {
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", fillStyle: paint, strokeStyle: "#fff", lineWidth: 3 });
  pen.setLineDash([]);
  const short = text.length > 28 ? `${text.slice(0, 27)}…` : text;
  pen.strokeText(short, x, y);
  pen.fillText(short, x, y);
}

/** @param {Pen} pen @param {Frame} frame @param {Point[]} points @param {Device["state"]} state @param {number} crowd How many are in view in all. */
function scatter(pen, frame, points, state, crowd) {
  if (crowd <= MAX_SHAPELY_MARKS) {
    const radius = Math.max(2.5, Math.min(6.5, 0.16 * Math.sqrt((frame.width * frame.height) / crowd)));
    return points.forEach((point) => symbol(pen, state, onScreen(frame, point), radius));
  }
  const side = (crowd > 8 * MAX_SHAPELY_MARKS ? 2 : 3) + Number(state === "refuted");
  pen.fillStyle = COLOURS[state];
  for (const { x, y } of points) pen.fillRect(Math.round((x - frame.left) * frame.scale - 1), Math.round((y - frame.top) * frame.scale - 1), side, side);
}

/** The colour of each reading, and some to stand in a legend. @param {Scene} scene */
export function readingScale({ cells }) {
  const values = cells.map((cell) => cell.value);
  const numbers = Float64Array.from(values.filter((value) => typeof value === "number")).sort();
  const categories = [...new Set(values.filter((value) => typeof value === "string"))].sort();
  const [low, high] = [0.02, 0.98].map((share) => numbers[Math.round(share * (numbers.length - 1))]);
  const ramp = Array.from({ length: 17 }, (_, step) => `oklch(${0.91 - 0.03 * step} 0.13 ${100 + 11.5 * step})`);
  /** @param {number | string} value */
  const shade = (value) =>
    typeof value === "string"
      ? CATEGORY_COLOURS[categories.indexOf(value) % CATEGORY_COLOURS.length]
      : ramp[Math.round(16 * Math.max(0, Math.min(1, (value - low) / (high - low || 1))))];
  const steps = numbers.length ? [0, 0.5, 1].map((share) => Number((low + share * (high - low)).toPrecision(3))) : [];
  return { shade, keys: [...new Set(steps), ...categories.slice(0, CATEGORY_COLOURS.length)] };
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture */
function drawCells(pen, frame, { scene, layers }) {
  if (!layers.has("readings") && !layers.has("refutations")) return 0;
  const [{ shade }, { left, top, right, bottom, scale }] = [readingScale(scene), frame];
  const inView = scene.cells.filter((cell) => cell.right > left && cell.left < right && cell.bottom > top && cell.top < bottom);
  for (const cell of inView) {
    const [x, y] = [Math.round((cell.left - left) * scale), Math.round((cell.top - top) * scale)];
    /** @param {string} paint @param {number} strength */
    const fill = (paint, strength) => {
      [pen.fillStyle, pen.globalAlpha] = [paint, strength];
      pen.fillRect(x, y, Math.max(2, Math.round((cell.right - left) * scale) - x), Math.max(2, Math.round((cell.bottom - top) * scale) - y));
    };
    if (layers.has("readings") && cell.value !== null) fill(shade(cell.value), 0.55);
    if (layers.has("refutations") && cell.refuted) fill(COLOURS.refuted, (0.6 * cell.refuted) / (cell.certified + cell.refuted + cell.unverified));
  }
  pen.globalAlpha = 1;
  return inView.length;
}

/** A file's tracks: a line through the fixes that stand, and a mark at each. @param {Pen} pen @param {Frame} frame @param {PlacedFix[][]} tracks */
function drawTracks(pen, frame, tracks) {
  const inView = tracks.flat().filter((fix) => isInView(frame, fix));
  for (const fixes of inView.length < 8 * MAX_SHAPELY_MARKS ? tracks : []) {
    line(pen, fixes.filter((fix) => fix.verdict !== "refuted").map((fix) => onScreen(frame, fix)));
    finish(pen, { edge: `${COLOURS.unverified}70`, width: 1 });
  }
  for (const state of ORDER) scatter(pen, frame, inView.filter((fix) => fix.verdict === state), state, inView.length);
  return inView.length + tracks.reduce((sum, fixes) => sum + fixes.length, 0) / 8;
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture */
function drawDevices(pen, frame, { scene, opened }) {
  const strength = opened ? 0.22 : 1;
  pen.globalAlpha = strength;
  if (scene.tracks) return drawTracks(pen, frame, [...scene.tracks.values()]);
  const inView = [...scene.devices.values()].filter((device) => isInView(frame, device) || (device.next && isInView(frame, device.next)));
  if (inView.length <= MAX_DEVICES_WITH_NEXT) inView.forEach((device) => drawNext(pen, frame, device, 4));
  const silentBefore = scene.silentBefore;
  for (const isSilent of [true, false]) {
    const some = inView.filter((device) => device.time < silentBefore === isSilent);
    pen.globalAlpha = strength * (isSilent ? 0.45 : 1);
    for (const state of ORDER) scatter(pen, frame, some.filter((device) => device.state === state), state, inView.length);
  }
  for (const device of inView.length <= MAX_NAMED_DEVICES && !opened ? inView : []) {
    const [x, y] = onScreen(frame, device);
    label(pen, device.name, [x, y - 12], COLOURS.text);
  }
  return inView.length;
}

/** @param {Pen} pen @param {Frame} frame @param {Device} device @param {number} radius */
function drawNext(pen, frame, device, radius) {
  if (!device.next) return;
  line(pen, [onScreen(frame, device), onScreen(frame, device.next)]);
  finish(pen, { edge: COLOURS.unverified, width: 1 });
  symbol(pen, "waiting", onScreen(frame, device.next), radius);
}

/** @param {Pen} pen @param {Frame} frame @param {Opened} opened @param {Device} [device] */
function drawOpened(pen, frame, { name, fixes, current }, device) {
  fixes.slice(1).forEach((fix, index) => {
    line(pen, [onScreen(frame, fixes[index]), onScreen(frame, fix)]);
    finish(pen, { edge: `${COLOURS[[fix, fixes[index]].some((end) => end.verdict === "refuted") ? "refuted" : fix.verdict]}a0`, width: 2 });
  });
  fixes.filter((fix) => isInView(frame, fix)).forEach((fix) => symbol(pen, fix.verdict, onScreen(frame, fix), 4.5));
  if (device) drawNext(pen, frame, device, 5.5);
  const point = current ?? device;
  if (!point) return;
  const at = onScreen(frame, point);
  if (current?.estimate) {
    const estimate = onScreen(frame, project(current.estimate));
    line(pen, [at, estimate]);
    finish(pen, { edge: COLOURS.gateway, width: 1 });
    circle(pen, estimate, 4);
    finish(pen, { fill: "#fff", edge: COLOURS.gateway, width: 2 });
    label(pen, "the gateways' estimate", [estimate[0], estimate[1] + 20], COLOURS.gateway);
  }
  circle(pen, at, 12);
  finish(pen, { edge: COLOURS.text, width: 2 });
  symbol(pen, current?.verdict ?? "waiting", at, 6.5);
  label(pen, name, [at[0], at[1] - 19], COLOURS.text);
}

/** @param {Frame} frame @param {import("./api.js").SpoofedArea} area */
function spoofedCircle(frame, area) {
  const centre = project(area);
  return { at: onScreen(frame, centre), radius: Math.max(16, 8 + (area.radius_m * frame.scale) / worldMetres(centre.y)) };
}

/** @param {Pen} pen @param {Frame} frame @param {Picture} picture */
function drawPlaces(pen, frame, { scene, layers }) {
  const gateways = layers.has("gateways") ? scene.gateways.filter((gateway) => isInView(frame, gateway)) : [];
  for (const [x, y] of gateways.map((gateway) => onScreen(frame, gateway))) {
    line(pen, [[x, y - 8], [x + 7, y + 5], [x - 7, y + 5], [x, y - 8]]);
    finish(pen, { fill: COLOURS.gateway, edge: "#fff", width: 1.2 });
  }
  for (const area of layers.has("spoofed") ? scene.view.spoofed : []) {
    const { at, radius } = spoofedCircle(frame, area);
    circle(pen, at, radius);
    finish(pen, { fill: `${COLOURS.spoofed}18`, edge: COLOURS.spoofed, width: 2, dash: radius < 2000 ? [6, 4] : [] });
    label(pen, `${counted(area.devices, "device")} spoofed`, [at[0], at[1] - radius - 6], COLOURS.spoofed);
  }
  for (const [age, { at, others, rivals, incident }] of layers.has("sources") ? scene.sources.entries() : []) {
    if (!at) continue;
    const [x, y] = onScreen(frame, at);
    for (const rival of rivals.filter(({ probability }) => probability >= 0.1)) {
      line(pen, [[x, y], onScreen(frame, rival)]);
      finish(pen, { edge: `${COLOURS.source}80`, width: 1 });
      circle(pen, onScreen(frame, rival), 4);
      finish(pen, { edge: COLOURS.source, width: 1.5 });
    }
    for (const source of [at, ...others]) {
      for (const radius of [9, 3.5]) {
        circle(pen, onScreen(frame, source), radius);
        finish(pen, { fill: "#ffffffb0", edge: COLOURS.source, width: 2.2 });
      }
    }
    if (age === 0) label(pen, incident, [x, y - 15], COLOURS.source);
  }
  return gateways.length;
}

/** Says how many marks it drew. @param {Pen} pen @param {Frame} frame @param {Picture} picture */
export function drawLayers(pen, frame, picture) {
  const { scene, layers, opened } = picture;
  pen.lineJoin = "round";
  let count = drawCells(pen, frame, picture);
  if (layers.has("verdicts")) count += drawDevices(pen, frame, picture);
  pen.globalAlpha = opened ? 0.4 : 1;
  count += drawPlaces(pen, frame, picture);
  pen.globalAlpha = 1;
  if (opened) drawOpened(pen, frame, opened, scene.devices.get(opened.name));
  return count + (opened?.fixes.length ?? 0);
}

/**
 * @param {Frame} frame
 * @param {Picture} picture
 * @param {[number, number]} at
 * @param {number} reach_px
 * @returns {{words: string, device?: string, fix?: PlacedFix} | undefined}
 */
export function whatIsAt(frame, { scene, layers, opened }, at, reach_px) {
  const [x, y] = [frame.left + at[0] / frame.scale, frame.top + at[1] / frame.scale];
  let [least, found] = [(reach_px / frame.scale) ** 2, /** @type {ReturnType<typeof whatIsAt>} */ (undefined)];
  /** @param {Point | undefined} point */
  const isNearest = (point) => {
    const apart = point ? (point.x - x) ** 2 + (point.y - y) ** 2 : Infinity;
    return apart < least && ((least = apart), true);
  };
  for (const fix of opened?.fixes ?? []) if (isNearest(fix)) found = { fix, words: `${STATES[fix.verdict]}\n${moment(fix.time)}` };
  if (found) return found;
  for (const device of layers.has("verdicts") ? scene.devices.values() : []) {
    if (isNearest(device)) found = { device: device.name, words: `${device.name}\n${STATES[device.state]}, ${moment(device.time)}` };
    for (const fix of scene.tracks?.get(device.name) ?? []) {
      if (isNearest(fix)) found = { device: device.name, words: `${device.name}\n${STATES[fix.verdict]}, ${moment(fix.time)}` };
    }
  }
  for (const gateway of layers.has("gateways") ? scene.gateways : []) {
    if (isNearest(gateway)) found = { words: `Gateway ${gateway.id}${gateway.range_m ? `\nIt hears up to ${distance(gateway.range_m)}` : ""}` };
  }
  for (const { at: point, incident, source, candidates } of layers.has("sources") ? scene.sources : []) {
    if (isNearest(point)) found = { words: `${incident} began at ${source}\n${likely(candidates[0].probability)}` };
  }
  if (found) return found;

  const area = scene.view.spoofed.find((it) => [spoofedCircle(frame, it)].some(({ at: [right, down], radius }) => Math.hypot(right - at[0], down - at[1]) < radius));
  if (area && layers.has("spoofed")) return { words: `${counted(area.devices, "device")} put here by a spoofer\n${span(area.started, area.ended)}` };
  const cell = scene.cells.find((it) => it.left <= x && x < it.right && it.top <= y && y < it.bottom);
  if (!cell || (!layers.has("readings") && !layers.has("refutations"))) return undefined;
  const reading = cell.value === null ? "No believed reading" : `${scene.view.reading}: ${cell.value}`;
  return { words: `${reading}\n${whole(cell.certified)} certified, ${whole(cell.refuted)} refuted, ${whole(cell.unverified)} unverified` };
}
