// What the page knows of the present, a period or a file, with its places projected for the map.

import { boxOf, bulk, project } from "./map/projection.js";

/** @import { Cell, Fix, Gateway, Mark, Verdict, View } from "./api.js" */
/** @import { Box, Point } from "./map/projection.js" */
/** @typedef {Point & {time: number}} Spot */
/** @typedef {Spot & {name: string, state: Verdict | "waiting", next?: Spot}} Device `next` has no verdict yet. */
/** @typedef {Fix & Point} PlacedFix */

const SILENT_INTERVALS = 10;
/** Among so few, none is taken for an outlier. */
export const FEW_DEVICES = 5;

/** @param {Mark} mark */
const spot = ([time, lat, lon]) => ({ time, ...project({ lat, lon }) });

/** @template {{lat: number, lon: number}} T @param {T} thing */
export const placed = (thing) => Object.assign(thing, project(thing));

export class Scene {
  /** @type {Map<string, Device>} */
  devices = new Map();
  /** @type {(Cell & Box)[]} */
  cells = [];
  /** @type {(Gateway & Point)[]} */
  gateways = [];
  /** Only a file has them. @type {Map<string, PlacedFix[]> | undefined} */
  tracks;

  /**
   * @param {View} view
   * @param {number} reportInterval_s
   */
  constructor(view, reportInterval_s) {
    this.silence_ms = SILENT_INTERVALS * reportInterval_s * 1000;
    this.view = view;
    this.update(view);
  }

  /** @param {View} view */
  update(view) {
    this.view = view;
    if (view.devices.is_whole) this.devices.clear();
    for (const [name, last, waiting] of view.devices.rows) {
      const next = waiting ? spot(waiting) : undefined;
      // A verdict from before a long silence says nothing of where the device is now.
      if (last && !(next && next.time - last[1][0] > this.silence_ms)) {
        const { time, x, y } = spot(last[1]);
        this.devices.set(name, { name, state: last[0], time, x, y, next });
      } else if (next) {
        this.devices.set(name, { name, state: "waiting", time: next.time, x: next.x, y: next.y, next });
      }
    }
    const { lat: tall, lon: wide } = view.cell_degrees;
    /** @param {Cell} cell */
    const bounded = (cell) => Object.assign(cell, boxOf([-0.5, 0.5].map((half) => project({ lat: cell.lat + half * tall, lon: cell.lon + half * wide }))));
    this.cells = view.cells?.map(bounded) ?? this.cells;
    this.gateways = view.gateways?.map(placed) ?? this.gateways;
    this.tracks = view.tracks && new Map(view.tracks.map(([name, fixes]) => [name, fixes.map(placed)]));
  }

  /** The time by the devices' own clocks, which need not be the browser's. */
  get now() {
    return this.view.newest ? Date.parse(this.view.newest) : Date.now();
  }

  /** Devices that have not reported since are drawn pale. Only the present has any. */
  get silentBefore() {
    return this.view.seconds ? this.now - this.silence_ms : -Infinity;
  }

  /** The located sources whose nodes have a place. */
  get sources() {
    const places = new Map(this.view.nodes.map(({ node, at }) => [node, project(at)]));
    return this.view.sources.map((report) => {
      const candidates = report.candidates.flatMap((it) => [places.get(it.node)].flatMap((at) => (at ? { ...it, ...at } : [])));
      const others = report.sources.slice(1).flatMap((node) => places.get(node) ?? []);
      return { ...report, others, at: report.source === null ? undefined : places.get(report.source), rivals: candidates.filter((it) => it.node !== report.source) };
    });
  }

  /** Where most of it is, if it has anything. */
  get box() {
    const devices = [...this.devices.values()];
    const fixes = [...(this.tracks?.values() ?? [])].flat();
    const standing = fixes.filter((fix) => fix.verdict !== "refuted");
    const claims = devices.flatMap((device) => (device.next ? [device, device.next] : device));
    const points = [standing, claims, this.gateways].find((some) => some.length);
    if (!points) return undefined;
    const most = devices.length > FEW_DEVICES ? bulk(points) : points;
    const { left, top, right, bottom } = boxOf(most);
    /** @param {Point} point */
    const isClose = ({ x, y }) => Math.hypot(x - (left + right) / 2, y - (top + bottom) / 2) < Math.hypot(right - left, bottom - top);
    return boxOf([...most, ...this.view.spoofed.map(project).filter(isClose)]);
  }
}
