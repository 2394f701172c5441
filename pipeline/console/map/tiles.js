// The ground as square tiles, which a server sends or the page paints. Without either it is a grid.

import { TILE_PX } from "./projection.js";

/** @import { Ground } from "./map.js" */
/** @typedef {HTMLImageElement | HTMLCanvasElement} Picture */
/** @typedef {[zoom: number, column: number, row: number]} Address */

const MIN_KEPT_TILES = 120;
/** A tile that is missing is cut from one up to this many levels above it. */
const MAX_STAND_IN_LEVELS = 6;
const RETRY_MS = 30_000;

/**
 * @param {object} source
 * @param {(address: Address) => Promise<Picture>} source.load
 * @param {number} source.maxZoom
 * @param {number} source.atOnce
 * @param {(isLoaded: boolean) => void} onTile
 * @returns {Ground}
 */
export function tiledGround({ load, maxZoom, atOnce }, onTile) {
  /** The least recently drawn first. @type {Map<string, {picture?: Picture, retryAt?: number}>} */
  const tiles = new Map();
  /** @type {Address[]} */
  let wanted = [];
  let loading = 0;

  const loadMore = () => {
    for (let address; loading < atOnce && (address = wanted.shift()); loading++) {
      /** @type {{picture?: Picture, retryAt?: number}} */
      const tile = {};
      tiles.set(String(address), tile);
      void load(address)
        .then((picture) => (tile.picture = picture), () => (tile.retryAt = Date.now() + RETRY_MS))
        .then(() => {
          loading--;
          onTile(Boolean(tile.picture));
          loadMore();
        });
    }
  };

  /** @param {Address} address */
  const picture = (address) => {
    const [key, tile] = [String(address), tiles.get(String(address))];
    if (tile && tiles.delete(key)) tiles.set(key, tile);
    return tile?.picture;
  };

  /** @param {CanvasRenderingContext2D} pen @param {Address} address @param {[number, number, number, number]} place */
  const drawTile = (pen, [zoom, column, row], [x, y, width, height]) => {
    for (let up = 0; up <= Math.min(zoom, MAX_STAND_IN_LEVELS); up++) {
      const [found, parts] = [picture([zoom - up, column >> up, row >> up]), 2 ** up];
      if (!found) continue;
      const side = found.width / parts;
      return pen.drawImage(found, (column % parts) * side, (row % parts) * side, side, side, x, y, width, height);
    }
    for (const [right, down] of [[0, 0], [0, 1], [1, 0], [1, 1]]) {
      const found = picture([zoom + 1, 2 * column + right, 2 * row + down]);
      if (found) pen.drawImage(found, x + (right * width) / 2, y + (down * height) / 2, width / 2, height / 2);
    }
  };

  return (pen, frame, isMoving) => {
    const zoom = Math.min(maxZoom, Math.round(frame.zoom));
    const count = 2 ** zoom;
    /** @param {number} at */
    const numberAt = (at) => Math.max(0, Math.min(count - 1, Math.floor(at * count)));
    // Whole pixels leave no seams.
    /** @param {number} number @param {number} edge */
    const pixel = (number, edge) => Math.round((number / count - edge) * frame.scale);
    let shown = 0;
    wanted = [];
    pen.imageSmoothingEnabled = !isMoving;
    for (let row = numberAt(frame.top); row <= numberAt(frame.bottom); row++) {
      for (let column = numberAt(frame.left); column <= numberAt(frame.right); column++, shown++) {
        const [x, y, known] = [pixel(column, frame.left), pixel(row, frame.top), tiles.get(String([zoom, column, row]))];
        if (!known || Date.now() > (known.retryAt ?? Infinity)) wanted.push([zoom, column, row]);
        drawTile(pen, [zoom, column, row], [x, y, pixel(column + 1, frame.left) - x, pixel(row + 1, frame.top) - y]);
      }
    }
    [...tiles.keys()].slice(0, -Math.max(MIN_KEPT_TILES, 2 * shown)).forEach((key) => tiles.delete(key));
    loadMore();
  };
}

/** @param {string} template */
export function tileServer(template) {
  /** @param {Address} address */
  const load = async ([zoom, column, row]) => {
    const image = new Image();
    image.src = template.replaceAll("{z}", String(zoom)).replaceAll("{x}", String(column)).replaceAll("{y}", String(row));
    await image.decode();
    return image;
  };
  return { load, maxZoom: 19, atOnce: 6 };
}

/** Lines that move with the map. @type {Ground} */
export function grid(pen, { left, top, scale, zoom, width, height }) {
  const step = (TILE_PX / 4) * 2 ** (zoom % 1);
  pen.fillStyle = "#17212e12";
  for (let x = -((left * scale) % step); x < width; x += step) pen.fillRect(Math.round(x), 0, 1, height);
  for (let y = -((top * scale) % step); y < height; y += step) pen.fillRect(0, Math.round(y), width, 1);
}
