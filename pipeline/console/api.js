// Calls to the service, with the reader's token if it wants one, and the shapes of its answers.

/**
 * @typedef {"certified" | "refuted" | "unverified"} Verdict
 * @typedef {{lat: number, lon: number}} Position
 * @typedef {Position & {certified: number, refuted: number, unverified: number, value: number | string | null}} Cell
 * @typedef {Position & {id: string, range_m: number | null}} Gateway
 * @typedef {Position & {radius_m: number, devices: number, started: string, ended: string}} SpoofedArea
 * @typedef {{device: string, refuted: number, unreliable: number, trust: number, reasons: {meaning: string}[]}} Suspect
 * @typedef {{incident: string, time: string, status: string, source: string | null, sightings: number,
 *   candidates: {node: string, probability: number}[], sources: string[], quarantined: string[]}} Source
 * @typedef {{incident: string, time: string, probability: number}} Flood
 * @typedef {{reason: string, detail: string, source: string, line: number | null, time: string, records: number}} Cause
 * @typedef {{kind: string, name: string, fault: string | null, since: string}} Channel
 * @typedef {[time_ms: number, lat: number, lon: number]} Mark
 * @typedef {Position & {time: string, verdict: Verdict, reasons: string[], reliable: boolean, trust: number, reading?: number,
 *   doubt?: string, confidence?: number, witnesses?: {supporting: number, opposing: number}, estimate?: Position}} Fix
 */

/**
 * @typedef {object} Setup
 * @property {string} caption
 * @property {Record<string, string>} reasons
 * @property {boolean} has_streets
 * @property {string | null} tile_url
 * @property {string | null} tile_attribution
 * @property {Position | null} origin
 * @property {number} report_interval_s
 * @property {number} max_file_bytes
 */

/**
 * @typedef {object} View The present, a period or a file.
 * @property {Record<Verdict, number>} totals
 * @property {string} reading
 * @property {string | null} newest
 * @property {Position} cell_degrees
 * @property {Suspect[]} suspects
 * @property {SpoofedArea[]} spoofed
 * @property {Source[]} sources
 * @property {{node: string, at: Position}[]} nodes
 * @property {{total: number, causes: Cause[]}} rejections
 * @property {{cursor: string, is_whole: boolean, rows: [string, [Verdict, Mark] | null, Mark | null][]}} devices
 * @property {Cell[]} [cells]
 * @property {Gateway[]} [gateways]
 * @property {{outcomes: number, lag_s: number | null}[]} [seconds]
 * @property {Channel[]} [channels]
 * @property {boolean} [has_recalled]
 * @property {string[]} [notes]
 * @property {[string, Fix[]][]} [tracks]
 */

export class Unauthorised extends Error {}

/** @param {string} token */
export function signIn(token) {
  sessionStorage.setItem("token", token);
}

export function hasToken() {
  return Boolean(sessionStorage.getItem("token"));
}

/**
 * @param {string} route
 * @param {Record<string, string>} [query]
 * @param {{body?: string | Blob, signal?: AbortSignal}} [options] With a body, the call is a POST.
 */
export async function call(route, query = {}, { body, signal } = {}) {
  const [token, search] = [sessionStorage.getItem("token"), String(new URLSearchParams(query))];
  /** @type {Record<string, string>} */
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(search ? `${route}?${search}` : route, { method: body === undefined ? "GET" : "POST", headers, body, signal });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({ detail: `the answer was ${response.status} ${response.statusText}` }));
  throw [401, 403].includes(response.status) ? new Unauthorised(detail) : new Error(detail);
}

/** @param {Parameters<typeof call>} request */
export async function ask(...request) {
  return (await call(...request)).json();
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Error ? error.message : String(error);
}
