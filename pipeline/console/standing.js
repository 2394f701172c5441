// A device's standing, by the rule of the tables' `standings` view.

import { counted } from "./words.js";

/** @import { Fix, Flood } from "./api.js" */

const DAY_MS = 86_400_000;

/** @param {Fix[]} fixes At least one, the oldest first. @param {Flood[]} floods */
export function standingWords(fixes, floods) {
  const since = Date.parse(fixes[fixes.length - 1].time) - DAY_MS;
  const day = fixes.filter((fix) => Date.parse(fix.time) >= since && !fix.reasons.includes("quarantined"));
  const good = day.filter((fix) => fix.verdict !== "refuted" && fix.reliable);
  const credit = good.reduce((sum, fix) => sum + (fix.verdict === "certified" ? 1 : 0.5), 0);
  const blame = floods.reduce((sum, flood) => sum + flood.probability, 0);
  const standing = ((1 + credit) / (2 + day.length + 4 * (day.length - good.length))) * 0.25 ** blame;
  const grounds = [
    counted(day.filter((fix) => fix.verdict === "refuted").length, "refuted position"),
    counted(day.filter((fix) => !fix.reliable).length, "doubted reading"),
    counted(floods.length, "flood"),
  ];
  return `Its standing is ${standing.toFixed(2)}, after ${grounds[0]}, ${grounds[1]} and ${grounds[2]}.`;
}
