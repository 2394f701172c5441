// What a town with no records shows: how to send the first.

import { hasToken } from "./api.js";
import { element, show } from "./dom.js";

/** @import { Position } from "./api.js" */

/** For a town whose settings do not say where it is. */
const SOMEWHERE = { lat: 60.1699, lon: 24.9384 };

/** @param {Position} [centre] */
export function showFirstRecord(centre) {
  const { lat, lon } = centre ?? SOMEWHERE;
  const record = `{"device": "me",\n  "lat": ${lat.toFixed(4)}, "lon": ${lon.toFixed(4)},\n  "time": "'$(date -u +%FT%TZ)'"}`;
  const credentials = hasToken() ? ['-H "Authorization: Bearer $GEOCERT_DEVICE_TOKEN"'] : [];
  const command = [`curl -d '${record}'`, ...credentials, new URL("v1/notifications", location.href)].join(" \\\n  ");
  show("first-record", command);
  element("copy").onclick = async () => {
    getSelection()?.selectAllChildren(element("first-record"));
    // A page that came over plain HTTP from another machine has no clipboard.
    show("copy", await navigator.clipboard?.writeText(command).then(() => "Copied", () => undefined) ?? "Selected: copy it now");
  };
}
