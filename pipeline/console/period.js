// The dialog that picks a past period.

import { dialog, element, show } from "./dom.js";

const [MINUTE_MS, HOUR_MS] = [60_000, 3_600_000];

/** As a `datetime-local` field has it. @param {number} time */
function local(time) {
  return new Date(time - new Date(time).getTimezoneOffset() * MINUTE_MS).toISOString().slice(0, 16);
}

/**
 * @param {() => {now: number, period?: [number, number]}} shown
 * @param {(from: number, to: number) => void} pick
 */
export function startPeriodPicker(shown, pick) {
  const [box, from, to] = [dialog("period-dialog"), element("from", HTMLInputElement), element("to", HTMLInputElement)];
  /** @param {number} hours @returns {[number, number]} */
  const last = (hours) => {
    const end = (Math.floor(shown().now / MINUTE_MS) + 1) * MINUTE_MS;
    return [end - hours * HOUR_MS, end];
  };
  /** @param {[number, number]} period */
  const choose = (period) => {
    box.close();
    pick(...period);
  };
  show("zone", `Times are in ${Intl.DateTimeFormat().resolvedOptions().timeZone}. The last hour, day and week end at the newest report.`);
  element("pick-period").onclick = () => {
    [from.value, to.value] = (shown().period ?? last(1)).map(local);
    to.setCustomValidity("");
    box.showModal();
  };
  for (const button of box.querySelectorAll("button")) {
    if (button.dataset.hours) button.onclick = () => choose(last(Number(button.dataset.hours)));
  }
  from.oninput = to.oninput = () => to.setCustomValidity(to.value > from.value ? "" : "The period must end after it starts.");
  element("period").onsubmit = (event) => {
    event.preventDefault();
    choose([Date.parse(from.value), Date.parse(to.value)]);
  };
  for (const [id, direction] of /** @type {const} */ ([["earlier", -1], ["later", 1]])) {
    element(id).onclick = () => {
      const [start, end] = shown().period ?? last(1);
      pick(start + direction * (end - start), end + direction * (end - start));
    };
  }
}
