// Paints the shapes of an OpenStreetMap extract into tiles, and writes their names above them.

import { blankCanvas, colour } from "../dom.js";
import { TILE_PX, boxOf, isInView, onScreen, project, worldMetres } from "./projection.js";
import { tiledGround } from "./tiles.js";

/** @import { Ground } from "./map.js" */
/** @import { Box, Frame, Point } from "./projection.js" */
/** @import { Address } from "./tiles.js" */
/** @typedef {Box & {lines: Float64Array[]}} Shape */
/** @typedef {Point & {name: string, angle: number, length: number, fromZoom: number}} Label */

const UNITS_PER_DEGREE = 1e6;
const MAX_LABELS = 60;
const LETTER_PX = 6.4;

/**
 * From the bottom up. One without a width is an area.
 * @type {Record<string, {fromZoom: number, paint: string, edge?: string, width_m?: number, least_px?: number, namedFromZoom?: number}>}
 */
const STYLES = {
  square: { fromZoom: 14, paint: "#f8f8f5" },
  park: { fromZoom: 10, paint: "#d5e6cb", namedFromZoom: 14 },
  water: { fromZoom: 0, paint: "#bcd7e8", namedFromZoom: 12 },
  river: { fromZoom: 9, paint: "#bcd7e8", width_m: 8, least_px: 1 },
  coast: { fromZoom: 0, paint: "#9cc3dc", width_m: 4, least_px: 1.5 },
  building: { fromZoom: 14, paint: "#dfded8" },
  path: { fromZoom: 16, paint: "#fafaf7", width_m: 1.5, least_px: 0.8 },
  rail: { fromZoom: 11, paint: "#c3c4c4", width_m: 1, least_px: 0.7 },
  street: { fromZoom: 12, paint: "#fff", edge: "#d6d6d0", width_m: 7, least_px: 0.8, namedFromZoom: 15.5 },
  road: { fromZoom: 10, paint: "#fff", edge: "#cbcbc4", width_m: 10, least_px: 1.4, namedFromZoom: 14.5 },
  highway: { fromZoom: 0, paint: "#fdf5dc", edge: "#d9ceab", width_m: 12, least_px: 1.8, namedFromZoom: 13.5 },
};

/** @param {number[]} steps */
function pointsOf(steps) {
  const points = [];
  for (let at = 0, lat = 0, lon = 0; at < steps.length; at += 2) {
    points.push(project({ lat: (lat += steps[at]) / UNITS_PER_DEGREE, lon: (lon += steps[at + 1]) / UNITS_PER_DEGREE }));
  }
  return points;
}

/** Where a line's name goes: along all of it if it is straight, or else along its longest step. @param {Point[]} points */
function straightPart(points) {
  /** @param {Point} from @param {Point} to */
  const part = (from, to) => {
    const [right, down] = [to.x - from.x, to.y - from.y];
    return { x: from.x + right / 2, y: from.y + down / 2, angle: Math.atan(down / right), length: Math.hypot(right, down) };
  };
  const [steps, whole] = [points.slice(1).map((to, index) => part(points[index], to)), part(points[0], points[points.length - 1])];
  const isStraight = whole.length > 0.99 * steps.reduce((sum, step) => sum + step.length, 0);
  return isStraight ? whole : steps.reduce((longest, step) => (step.length > longest.length ? step : longest));
}

/**
 * @param {[kind: string, name: string, lines: number[][]][]} extract
 * @param {() => void} onTile
 * @returns {{ground: Ground, box: Box}}
 */
export function streetGround(extract, onTile) {
  /** @type {Record<string, Shape[]>} */
  const shapes = Object.fromEntries(Object.keys(STYLES).map((kind) => [kind, []]));
  /** @type {Label[]} */
  const labels = [];
  for (const [kind, name, steps] of extract) {
    const [lines, { width_m, namedFromZoom: fromZoom }] = [steps.map(pointsOf), STYLES[kind]];
    const box = boxOf(lines.flat());
    shapes[kind].push({ ...box, lines: lines.map((points) => Float64Array.from(points.flatMap(({ x, y }) => [x, y]))) });
    if (!name || !fromZoom) continue;
    const middle = { x: (box.left + box.right) / 2, y: (box.top + box.bottom) / 2, angle: 0, length: (box.right - box.left) / 2 };
    labels.push({ name, fromZoom, ...(width_m ? straightPart(lines[0]) : middle) });
  }
  labels.sort((a, b) => a.fromZoom - b.fromZoom || b.length - a.length);

  /** @param {Address} address */
  const load = async (address) => {
    // Each tile has a turn of its own, so that frames are drawn between them.
    await new Promise((resume) => setTimeout(resume));
    return paintTile(shapes, address);
  };
  const tiles = tiledGround({ load, maxZoom: 20, atOnce: 1 }, onTile);
  /** @type {{label: Label, picture: HTMLCanvasElement}[]} */
  let placed = [];
  const corners = [shapes.highway, shapes.road, shapes.street].flat().map(({ left, top }) => ({ x: left, y: top }));
  return {
    box: boxOf(corners),
    ground(pen, frame, isMoving) {
      tiles(pen, frame, isMoving);
      if (!isMoving) placed = chooseLabels(labels, frame).map((label) => placed.find((it) => it.label === label) ?? { label, picture: paintLabel(label) });
      for (const { label, picture } of placed) {
        const [[x, y], width, height] = [onScreen(frame, label), picture.width / 2, picture.height / 2];
        pen.drawImage(picture, Math.round(x - width / 2), Math.round(y - height / 2), width, height);
      }
    },
  };
}

/** @param {Record<string, Shape[]>} shapes @param {Address} address */
function paintTile(shapes, [zoom, column, row]) {
  const canvas = document.createElement("canvas");
  const pen = blankCanvas(canvas, { width: TILE_PX, height: TILE_PX }, devicePixelRatio > 1 ? 2 : 1.5);
  const [side, scale] = [2 ** -zoom, TILE_PX * 2 ** zoom];
  const [left, top] = [column * side, row * side];
  const metre = 1 / worldMetres(top + side / 2);
  const margin = 10 * metre + 4 / scale;
  /** @param {Shape} shape */
  const isNear = (shape) => shape.right > left - margin && shape.left < left + side + margin && shape.bottom > top - margin && shape.top < top + side + margin;
  /** @param {Shape[]} some */
  const outline = (some) => {
    const path = new Path2D();
    for (const line of some.flatMap((shape) => shape.lines)) {
      for (let at = 0; at < line.length; at += 2) path[at ? "lineTo" : "moveTo"]((line[at] - left) * scale, (line[at + 1] - top) * scale);
    }
    return path;
  };

  pen.fillStyle = colour("land");
  pen.fillRect(0, 0, TILE_PX, TILE_PX);
  [pen.lineCap, pen.lineJoin] = ["round", "round"];
  const strokes = [];
  for (const [kind, { fromZoom, paint, edge, width_m, least_px = 0 }] of Object.entries(STYLES)) {
    const near = zoom < fromZoom ? [] : shapes[kind].filter(isNear);
    pen.fillStyle = paint;
    if (width_m) strokes.push({ path: outline(near), paint, edge, width: Math.max(least_px, width_m * metre * scale) });
    else near.forEach((shape) => pen.fill(outline([shape]), "evenodd"));
  }
  // All the edges go under all the roads, so that crossings are open.
  for (const [part, extra_px] of /** @type {const} */ ([["edge", 1.4], ["paint", 0]])) {
    for (const { path, width, [part]: style } of strokes) {
      if (!style) continue;
      [pen.strokeStyle, pen.lineWidth] = [style, width + extra_px];
      pen.stroke(path);
    }
  }
  return canvas;
}

/** @param {Label} label */
function sizeOf({ name, angle }) {
  const [along, cos, sin] = [name.length * LETTER_PX + 12, Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle))];
  return { width: Math.ceil(along * cos + 16 * sin), height: Math.ceil(along * sin + 16 * cos) };
}

/** The weightiest names that fit their shapes and keep clear of each other. @param {Label[]} labels @param {Frame} frame */
function chooseLabels(labels, frame) {
  /** @type {Label[]} */
  const chosen = [];
  for (const label of labels) {
    if (label.fromZoom > frame.zoom || chosen.length === MAX_LABELS) break;
    if (!isInView(frame, label, 0) || label.length * frame.scale < 0.5 * label.name.length * LETTER_PX) continue;
    const size = sizeOf(label);
    const clashes = chosen.some((other) => {
      const [across, down, { width, height }] = [Math.abs(other.x - label.x) * frame.scale, Math.abs(other.y - label.y) * frame.scale, sizeOf(other)];
      return other.name === label.name ? Math.hypot(across, down) < 400 : 2 * across < size.width + width && 2 * down < size.height + height;
    });
    if (!clashes) chosen.push(label);
  }
  return chosen;
}

/** Slanted text is slow to draw, so it is drawn once. @param {Label} label */
function paintLabel(label) {
  const [canvas, size] = [document.createElement("canvas"), sizeOf(label)];
  const pen = blankCanvas(canvas, size, 2);
  pen.translate(size.width / 2, size.height / 2);
  pen.rotate(label.angle);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { lineWidth: 3, strokeStyle: "#ffffffd0", fillStyle: "#6b717a" });
  for (const write of /** @type {const} */ (["strokeText", "fillText"])) pen[write](label.name, 0, 0, label.name.length * LETTER_PX + 8);
  return canvas;
}
