// Rejected records, and how the feeds and connections fare.

import { fillRows, show } from "./dom.js";
import { counted, moment, sentence, whole } from "./words.js";

/** @import { View } from "./api.js" */

/** @param {View} view */
export function showProblems({ rejections, channels = [] }) {
  const failing = channels.filter((channel) => channel.fault !== null);
  fillRows(
    "channels",
    [...failing, ...channels.filter((channel) => channel.fault === null)].map(({ kind, name, fault, since }) => ({
      key: `${kind} ${name}`,
      symbol: fault === null ? "certified" : "refuted",
      title: name,
      aside: kind,
      lines: fault === null ? [`Working since ${moment(since)}.`] : [`Failing since ${moment(since)}.`, fault],
    })),
  );
  fillRows(
    "rejections",
    rejections.causes.map(({ reason, detail, source, line, time, records }) => ({
      key: `${source} ${detail}`,
      symbol: "refuted",
      title: sentence(reason),
      aside: counted(records, "record"),
      lines: [detail, `${records > 1 ? "Last in" : "In"} ${source}${line ? `, line ${line}` : ""}, ${moment(time)}`],
    })),
  );
  show("rejected-count", counted(rejections.total, "rejected record"));
  show("problem-count", failing.length + rejections.total ? whole(failing.length + rejections.total) : "");
}
