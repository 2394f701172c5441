// A map that pans and zooms: a canvas for the ground, and one above it for the marks.

import { blankCanvas, element, show } from "../dom.js";
import { distance } from "../words.js";
import { TILE_PX, isInView, worldMetres } from "./projection.js";

/** @import { Box, Frame, Point } from "./projection.js" */
/** @typedef {Point & {zoom: number}} Camera */
/** @typedef {(pen: CanvasRenderingContext2D, frame: Frame, isMoving: boolean) => void} Ground */

const [MIN_ZOOM, MAX_ZOOM, MAX_FITTED_ZOOM] = [1, 20, 17];
const PADDING_PX = 32;
const GLIDE_MS = 180;
/** The map is at rest once it has not moved for this long. */
const REST_MS = 150;
/** While it moves, more marks than this are shifted as one picture, and drawn anew at rest. */
const MAX_MOVING_MARKS = 500;

export class MapView {
  /** @type {Ground} */
  ground = () => {};
  /** Draws the marks, and says how many. @type {(pen: CanvasRenderingContext2D, frame: Frame) => number} */
  marks = () => 0;

  #surface = element("map");
  #groundCanvas = element("ground", HTMLCanvasElement);
  #markCanvas = element("marks", HTMLCanvasElement);
  #size = { width: 0, height: 0 };
  /** @type {Camera} */
  #camera = { x: 0.5, y: 0.4, zoom: 2 };
  /** @type {{from: Camera, to: Camera, started: number} | undefined} */
  #glide;
  /** @type {{frame: Frame, count: number} | undefined} */
  #drawn;
  #due = { ground: false, marks: false };
  #isMoving = false;
  #rest = 0;

  constructor() {
    new ResizeObserver(() => this.#measure()).observe(this.#surface);
  }

  #measure() {
    const { clientWidth: width, clientHeight: height } = this.#surface;
    if (width === this.#size.width && height === this.#size.height) return;
    [this.#size, this.#drawn] = [{ width, height }, undefined];
    this.redraw("ground", "marks");
  }

  /** @returns {Frame} */
  get frame() {
    const [{ x, y, zoom }, { width, height }] = [this.#camera, this.#size];
    const scale = TILE_PX * 2 ** zoom;
    const [across, down] = [width / 2 / scale, height / 2 / scale];
    return { left: x - across, right: x + across, top: y - down, bottom: y + down, scale, zoom, width, height };
  }

  /** Where it is, or where it is gliding to. */
  get aim() {
    return this.#glide?.to ?? this.#camera;
  }

  /** @param {number} right @param {number} down */
  pan(right, down, isStep = false) {
    const { x, y, zoom } = this.aim;
    const scale = TILE_PX * 2 ** zoom;
    this.#move({ x: x - right / scale, y: y - down / scale, zoom }, isStep);
  }

  /** @param {number} levels @param {[number, number]} [at] The pixel that stays in its place. */
  zoom(levels, at, isStep = false) {
    const [{ x, y, zoom }, { width, height }] = [this.aim, this.#size];
    const next = Math.max(MIN_ZOOM, Math.min(MAX_ZOOM, zoom + levels));
    const [right, down] = at ? [at[0] - width / 2, at[1] - height / 2] : [0, 0];
    const shrink = (2 ** -zoom - 2 ** -next) / TILE_PX;
    this.#move({ x: x + right * shrink, y: y + down * shrink, zoom: next }, isStep);
  }

  /** Centres it, clear of the list of layers: beside that or below it, whichever leaves more room. @param {Box} box */
  fit({ left, top, right, bottom }) {
    this.#measure();
    const [{ width, height }, layers] = [this.#size, element("layers")];
    /** @param {number} side @param {number} covered */
    const room = (side, covered) => Math.max(side - 2 * (PADDING_PX + covered), PADDING_PX);
    /** @param {number} across @param {number} down */
    const scale = (across, down) => Math.min(room(width, across) / (right - left), room(height, down) / (bottom - top));
    const zoom = Math.floor(4 * Math.log2(Math.max(scale(layers.offsetWidth, 0), scale(0, layers.offsetHeight)) / TILE_PX)) / 4;
    this.#move({ x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.max(MIN_ZOOM, Math.min(MAX_FITTED_ZOOM, zoom)) }, false);
  }

  /** Moves only if the point is out of sight. @param {Point} point */
  reveal(point) {
    if (!isInView(this.frame, point, -PADDING_PX)) this.#move({ x: point.x, y: point.y, zoom: this.aim.zoom }, true);
  }

  /** @param {Camera} camera @param {boolean} glides */
  #move({ x, y, zoom }, glides) {
    const to = { x: Math.max(0, Math.min(1, x)), y: Math.max(0, Math.min(1, y)), zoom };
    const isSmooth = glides && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.#glide = isSmooth ? { from: this.#camera, to, started: performance.now() } : undefined;
    if (!isSmooth) this.#camera = to;
    this.#keepMoving();
  }

  #keepMoving() {
    this.#isMoving = true;
    clearTimeout(this.#rest);
    this.#rest = window.setTimeout(() => {
      this.#isMoving = false;
      this.redraw("ground", "marks");
    }, REST_MS);
    this.redraw("ground", "marks");
  }

  /** @param {("ground" | "marks")[]} parts */
  redraw(...parts) {
    if (!this.#due.ground && !this.#due.marks) requestAnimationFrame(() => this.#draw());
    for (const part of parts) this.#due[part] = true;
  }

  #draw() {
    const due = this.#due;
    this.#due = { ground: false, marks: false };
    if (this.#glide) {
      const { from, to, started } = this.#glide;
      const left = (1 - Math.min(1, (performance.now() - started) / GLIDE_MS)) ** 2;
      this.#camera = { x: to.x + (from.x - to.x) * left, y: to.y + (from.y - to.y) * left, zoom: to.zoom + (from.zoom - to.zoom) * left };
      if (left) this.#keepMoving();
      else this.#glide = undefined;
    }
    const frame = this.frame;
    if (due.ground) {
      this.ground(blankCanvas(this.#groundCanvas, frame), frame, this.#isMoving);
      showScale(frame);
    }
    if (due.marks) this.#drawMarks(frame);
  }

  /** @param {Frame} frame */
  #drawMarks(frame) {
    if (this.#isMoving && this.#drawn && this.#drawn.count > MAX_MOVING_MARKS) {
      const { left, top, scale } = this.#drawn.frame;
      const [right, down] = [(left - frame.left) * frame.scale, (top - frame.top) * frame.scale];
      this.#markCanvas.style.transform = `translate(${right}px, ${down}px) scale(${frame.scale / scale})`;
    } else {
      this.#markCanvas.style.transform = "";
      this.#drawn = { frame, count: this.marks(blankCanvas(this.#markCanvas, frame), frame) };
    }
  }
}

/** @param {Frame} frame */
function showScale({ top, bottom, scale }) {
  const most_m = (100 * worldMetres((top + bottom) / 2)) / scale;
  const power = 10 ** Math.floor(Math.log10(most_m));
  const metres = [5, 2].map((step) => step * power).find((length) => length <= most_m) ?? power;
  element("scale").style.width = `${Math.round((100 * metres) / most_m)}px`;
  show("scale", distance(metres));
}
