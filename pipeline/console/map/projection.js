// Web Mercator. The world is the unit square, with north at y = 0.

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{left: number, top: number, right: number, bottom: number}} Box
 * @typedef {Box & {scale: number, zoom: number, width: number, height: number}} Frame
 *   What the screen shows, with `scale` in pixels to the world's side.
 */

export const TILE_PX = 256;
const EQUATOR_M = 40_075_017;
const MAX_LAT = 85.0511;

/** @param {{lat: number, lon: number}} position */
export function project({ lat, lon }) {
  const radians = (Math.max(-MAX_LAT, Math.min(MAX_LAT, lat)) * Math.PI) / 180;
  return { x: lon / 360 + 0.5, y: 0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI) };
}

/** @param {Point} point */
export function unproject({ x, y }) {
  return { lat: (Math.atan(Math.sinh(Math.PI * (1 - 2 * y))) * 180) / Math.PI, lon: (x - 0.5) * 360 };
}

/** The metres in the world's side, at the scale of this height. @param {number} y */
export function worldMetres(y) {
  return EQUATOR_M / Math.cosh(Math.PI * (1 - 2 * y));
}

/** @param {Frame} frame @param {Point} point @returns {[number, number]} */
export function onScreen(frame, { x, y }) {
  return [(x - frame.left) * frame.scale, (y - frame.top) * frame.scale];
}

/** @param {Frame} frame @param {Point} point */
export function isInView(frame, { x, y }, margin_px = 12) {
  const margin = margin_px / frame.scale;
  return x > frame.left - margin && x < frame.right + margin && y > frame.top - margin && y < frame.bottom + margin;
}

/** @param {Point[]} points @returns {Box} */
export function boxOf(points) {
  const box = { left: 1, top: 1, right: 0, bottom: 0 };
  for (const { x, y } of points) {
    box.left = Math.min(box.left, x);
    box.top = Math.min(box.top, y);
    box.right = Math.max(box.right, x);
    box.bottom = Math.max(box.bottom, y);
  }
  return box;
}

/**
 * The points without the few that lie far outside the rest: a liar may claim any place.
 * @param {Point[]} points
 */
export function bulk(points) {
  const [[west, east], [north, south]] = /** @type {const} */ (["x", "y"]).map((axis) => {
    const sorted = Float64Array.from(points, (point) => point[axis]).sort();
    return [0.1, 0.9].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  });
  const slack = 0.25 * Math.max(east - west, south - north);
  return points.filter(({ x, y }) => x >= west - slack && x <= east + slack && y >= north - slack && y <= south + slack);
}
