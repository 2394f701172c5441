// The figures, and the lists of devices and events.

import { element, fillRows, show } from "./dom.js";
import { boxOf, project, worldMetres } from "./map/projection.js";
import { STATES, counted, likely, moment, percent, sentence, span, whole } from "./words.js";

/** @import { View } from "./api.js" */
/** @import { Box, Point } from "./map/projection.js" */
/** @import { Device, Scene } from "./scene.js" */
/** @typedef {{device: (name: string) => void, place: (box: Box) => void}} Open */

const AVERAGED_SECONDS = 10;
const [SHOWN_NEWCOMERS, SHOWN_LATEST] = [3, 10];
const SOURCE_SURROUNDINGS_M = 400;

export function startTabs() {
  const tabs = [...element("tabs").querySelectorAll("button")];
  for (const chosen of tabs) {
    chosen.onclick = () => {
      for (const tab of tabs) {
        tab.ariaPressed = String(tab === chosen);
        element(tab.getAttribute("aria-controls") ?? "").hidden = tab !== chosen;
      }
    };
  }
}

/** @param {Device} device @param {Open["device"]} open */
export function deviceRow({ name, state, time }, open) {
  return { key: name, symbol: state, title: name, lines: [`${STATES[state]}, ${moment(time)}`], open: () => open(name) };
}

/** @param {Device[]} latest The newest first. @param {Device} device @param {number} most */
function keepLatest(latest, device, most) {
  if (latest.length === most && device.time <= latest[most - 1].time) return;
  latest.splice(latest.findLastIndex((other) => other.time >= device.time) + 1, 0, device);
  latest.length = Math.min(latest.length, most);
}

/** @param {View} view @param {number} devices */
function showTotals({ totals, seconds }, devices) {
  const all = totals.certified + totals.refuted + totals.unverified;
  const shares = ` Of ${counted(all, "outcome")}, ${percent(totals.certified / all)} are certified and ${percent(totals.refuted / all)} refuted.`;
  show("totals", `${counted(devices, "device")} by last verdict.${all ? shares : ""}`);
  const recent = seconds?.slice(-AVERAGED_SECONDS) ?? [];
  const rate = recent.reduce((sum, second) => sum + second.outcomes, 0) / recent.length;
  const lag_s = recent.findLast((second) => second.outcomes)?.lag_s ?? 0;
  show("flow", rate ? `${rate < 10 ? rate.toFixed(1) : whole(rate)} outcomes a second${lag_s > 0 ? `, ${whole(lag_s)} s after their reports` : ""}.` : "");
}

/** @param {Scene} scene @param {Open} open */
function showDevices({ devices, view }, open) {
  const counts = { certified: 0, refuted: 0, unverified: 0, waiting: 0 };
  /** @type {Device[][]} */
  const [newcomers, latest] = [[], []];
  for (const device of devices.values()) {
    counts[device.state]++;
    if (device.state === "waiting") keepLatest(newcomers, device, SHOWN_NEWCOMERS);
    else keepLatest(latest, device, SHOWN_LATEST);
  }
  Object.entries(counts).forEach(([state, count]) => show(state, whole(count)));
  fillRows("newcomers", newcomers.map((device) => deviceRow(device, open.device)));
  fillRows("latest", latest.map((device) => deviceRow(device, open.device)));
  fillRows(
    "suspects",
    view.suspects.map(({ device, refuted, unreliable, reasons }) => ({
      key: device,
      symbol: devices.get(device)?.state ?? "",
      title: device,
      // The live counts fade, and are never below one report.
      aside: reasons.length && refuted ? `${whole(Math.max(refuted, 1))} refuted` : `${whole(Math.max(unreliable, 1))} doubted`,
      lines: [reasons[0]?.meaning ?? "Some of its readings were not believed."],
      open: () => open.device(device),
    })),
  );
}

/** @param {Point} centre @param {number} radius_m */
function around({ x, y }, radius_m) {
  return boxOf([-1, 1].map((sign) => ({ x: x + (sign * radius_m) / worldMetres(y), y: y + (sign * radius_m) / worldMetres(y) })));
}

/** @param {Scene} scene @param {Open} open */
function showEvents({ view, sources }, open) {
  fillRows(
    "spoofed",
    view.spoofed.map((area, index) => ({
      key: `${area.started} ${index}`,
      symbol: "spoofed",
      title: `${counted(area.devices, "device")} put at one false place`,
      lines: [span(area.started, area.ended)],
      open: () => open.place(around(project(area), 2 * area.radius_m + 200)),
    })),
  );
  fillRows(
    "sources",
    sources.map(({ incident, time, status, source, candidates, sightings, at, sources: all, quarantined }) => {
      const found = source !== null && candidates.length > 0;
      const answer = found ? `Began at ${source}${status === "tied" ? " or a node like it" : ""}: ${likely(candidates[0].probability)}` : sentence(status);
      const go = at && (() => open.place(around(at, SOURCE_SURROUNDINGS_M)));
      const lines = [`${answer}, from ${counted(sightings, "sighting")}.`];
      if (all.length > 1) lines.push(`It also began at ${all.slice(1).join(", ")}.`);
      if (quarantined.length) lines.push(`Put in quarantine: ${quarantined.join(", ")}.`);
      return { key: incident, symbol: "source", title: incident, aside: moment(time), lines, open: go };
    }),
  );
  show("event-count", String(view.spoofed.length + sources.length || ""));
}

/** @param {Scene} scene @param {Open} open */
export function showOverview(scene, open) {
  showTotals(scene.view, scene.devices.size);
  showDevices(scene, open);
  showEvents(scene, open);
}
