// What a town with no records shows: how to send the first.

import { hasToken } from "./api.js";
import { element, show } from "./dom.js";

/** @import { Position } from "./api.js" */

/** For a town whose settings do not say where it is. */
const SOMEWHERE = { lat: 60.1699, lon: 24.9384 };

/** @param {Position} [centre] */
export function showFirstRecord(centre) {
  const { lat, lon } = centre ?? SOMEWHERE;
  const credentials = hasToken() ? ' -H "Authorization: Bearer $GEOCERT_DEVICE_TOKEN"' : "";
  const command = `curl${credentials} "${new URL("v1/phones", location.href)}?id=me&lat=${lat.toFixed(4)}&lon=${lon.toFixed(4)}"`;
  show("first-record", command);
  element("copy").onclick = async () => {
    getSelection()?.selectAllChildren(element("first-record"));
    // A page that came over plain HTTP from another machine has no clipboard.
    const isCopied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
    show("copy", isCopied ? "Copied" : "Selected: copy it now");
  };
}
