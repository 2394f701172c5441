// One device: its outcomes, and why each got its verdict.

import { ask, explain } from "./api.js";
import { element, fillRows, make, show } from "./dom.js";
import { placed } from "./scene.js";
import { standingWords } from "./standing.js";
import { trustChart } from "./trust.js";
import { STATES, counted, likely, moment, whole } from "./words.js";

/** @import { Fix, Flood } from "./api.js" */
/** @import { PlacedFix, Scene } from "./scene.js" */

const PAGE_ROWS = 30;
const MAX_FIXES = 2000;
const CONTINUES = "doubted_track";
const MEANINGS = {
  certified: "The evidence bears out this position.",
  refuted: "The evidence says that it was elsewhere.",
  unverified: "There is too little evidence either way.",
};
/** @type {Record<string, string | undefined>} */
const DOUBTS = {
  contradicted: "Trusted or proven devices nearby read otherwise.",
  suspect_crowd: "It reads what a sudden crowd of strangers does.",
  poor_record: "Too many of its earlier readings were false.",
  spike: "A reading lies far from those of the stations around.",
  shifted: "Its readings lie to one side of those of the stations around.",
  stuck: "A reading stands still while those of the stations around change.",
  indoor: "A reading hardly follows the swings of the stations around.",
};

export class DevicePanel {
  /** The oldest first. @type {PlacedFix[]} */
  fixes = [];
  /** By incident. @type {Map<string, Flood>} */
  #floods = new Map();
  /** The outcome that was clicked. @type {PlacedFix | undefined} */
  #chosen;
  #shownRows = PAGE_ROWS;
  #notes = ["Loading…"];
  /** The time of the device's last verdict when it last asked. @type {number | undefined} */
  #askedAt;
  #closing = new AbortController();

  /**
   * @param {string} name
   * @param {object} context
   * @param {Scene} context.scene
   * @param {Record<string, string>} context.period Empty for the present.
   * @param {Record<string, string>} context.reasons
   * @param {(change: {isFirstSight?: boolean, chosen?: PlacedFix}) => void} context.onChange
   */
  constructor(name, context) {
    this.name = name;
    this.context = context;
    show("device-name", name);
    const onlyRefuted = element("only-refuted", HTMLInputElement);
    [onlyRefuted.checked, onlyRefuted.onchange] = [false, () => this.#show()];
    element("more").onclick = () => {
      this.#shownRows += 4 * PAGE_ROWS;
      this.#show();
    };
    this.#show();
  }

  get current() {
    return this.#chosen ?? this.fixes.at(-1);
  }

  get #lastVerdictTime() {
    const device = this.context.scene.devices.get(this.name);
    return device?.state === "waiting" ? undefined : device?.time;
  }

  /** The service's memory answers at once, and the tables a moment later. */
  async load() {
    const { scene } = this.context;
    this.#askedAt = this.#lastVerdictTime;
    if (scene.tracks) return this.#take({ fixes: scene.tracks.get(this.name) ?? [], notes: [] }, true);
    await this.#ask(true, true);
    await this.#ask(false, true);
  }

  /** Follows the live scene. */
  refresh() {
    this.#showWhy();
    if (this.#askedAt === this.#lastVerdictTime) return;
    this.#askedAt = this.#lastVerdictTime;
    void this.#ask(true, false);
  }

  close() {
    this.#closing.abort();
  }

  /** @param {PlacedFix} fix */
  choose(fix) {
    this.#chosen = fix;
    this.#show();
    this.context.onChange({ chosen: fix });
  }

  /** @param {boolean} isRecent @param {boolean} isFirstSight */
  async #ask(isRecent, isFirstSight) {
    const { signal } = this.#closing;
    try {
      const query = { name: this.name, recent: String(isRecent), ...this.context.period };
      const { fixes, floods, notes } = await ask("v1/console/device", query, { signal });
      for (const flood of floods) this.#floods.set(flood.incident, flood);
      if (!signal.aborted) this.#take({ fixes, notes: isRecent ? this.#notes : notes }, isFirstSight);
    } catch (error) {
      if (!signal.aborted) this.#take({ fixes: [], notes: [`Some outcomes could not be loaded: ${explain(error)}.`] }, false);
    }
  }

  /** @param {{fixes: Fix[], notes: string[]}} track @param {boolean} isFirstSight */
  #take({ fixes, notes }, isFirstSight) {
    const known = new Set(this.fixes.map((fix) => fix.time));
    const news = fixes.filter((fix) => !known.has(fix.time)).map(placed);
    this.fixes = [...this.fixes, ...news].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
    if (!this.context.scene.tracks) this.fixes = this.fixes.slice(-MAX_FIXES);
    this.#notes = notes;
    this.#show();
    this.context.onChange({ isFirstSight });
  }

  /** @param {Fix} fix */
  #reasons(fix) {
    return fix.reasons.map((code) => this.context.reasons[code] ?? "A reason that a later release gave.");
  }

  /** @param {Fix} fix */
  #details({ confidence, witnesses, reading, reliable, doubt, trust }) {
    return [
      confidence === undefined ? "" : `The position is ${likely(confidence)} to be true.`,
      witnesses?.supporting || witnesses?.opposing ? `Witnesses: ${witnesses.supporting} for, ${witnesses.opposing} against.` : "",
      reading === undefined ? "" : `Its ${this.context.scene.view.reading} of ${reading} is ${reliable ? "believed" : "not believed"}.`,
      DOUBTS[doubt ?? ""],
      `Its trust is ${trust.toFixed(2)}.`,
    ].filter(Boolean).join(" ");
  }

  /** What spoke against a track that an outcome only continues. @param {PlacedFix} fix */
  #earlierEvidence(fix) {
    if (fix.reasons[0] !== CONTINUES) return [];
    const earlier = this.fixes.slice(0, this.fixes.indexOf(fix));
    const cause = earlier.findLast((it) => it.reasons[0] !== CONTINUES);
    if (cause?.verdict !== "refuted") return [];
    const reasons = cause.reasons.filter((code) => code !== CONTINUES);
    return [make("p", "", `That evidence, at ${moment(cause.time)}:`), this.#reasonList({ ...cause, reasons })];
  }

  /** @param {Fix} fix */
  #reasonList(fix) {
    return make("ul", "", ...this.#reasons(fix).map((reason) => make("li", "", reason)));
  }

  #showWhy() {
    const [fix, device, why] = [this.current, this.context.scene.devices.get(this.name), element("why")];
    /** @param {keyof typeof STATES} state @param {string | number} time @param {Node[]} content */
    const card = (state, time, ...content) => make("div", state, make("p", "heading", make("b", "", STATES[state]), make("small", "", moment(time))), ...content);
    const cards = [];
    if (device?.state === "waiting") cards.push(card("waiting", device.time, make("p", "", "It is stored. Its verdict comes once any witnesses have had time to report.")));
    if (fix) {
      const reasons = [this.#reasonList(fix), ...this.#earlierEvidence(fix)];
      cards.push(card(fix.verdict, fix.time, make("p", "", MEANINGS[fix.verdict]), ...reasons, make("small", "name", this.#details(fix))));
    }
    // Replacing the same words would end a selection of them.
    if (cards.map((it) => it.textContent).join("") !== why.textContent) why.replaceChildren(...cards);
  }

  /** @param {Fix} fix @param {Fix} [above] */
  #lines(fix, above) {
    const reasons = this.#reasons(fix).join(" ");
    if (fix === this.#chosen) return [reasons, this.#details(fix)];
    return [String(fix.reasons) === String(above?.reasons) ? "As above." : reasons];
  }

  #show() {
    const { fixes, current } = this;
    const isUnknown = !fixes.length && !this.context.scene.devices.has(this.name);
    const where = this.context.scene.tracks ? "in this file" : this.context.period.from ? "in this period" : "in the last day";
    show("device-note", this.#notes.join(" ") || (isUnknown ? `No device of this name reported ${where}.` : ""));
    this.#showWhy();
    element("history").hidden = !fixes.length;
    if (!fixes.length) return;
    show("standing", standingWords(fixes, [...this.#floods.values()]));
    element("trust").replaceChildren(trustChart(fixes));
    const refuted = fixes.filter((fix) => fix.verdict === "refuted");
    const listed = element("only-refuted", HTMLInputElement).checked ? refuted : fixes;
    show("outcome-count", `${counted(fixes.length, "outcome")}, ${whole(refuted.length)} refuted`);
    fillRows(
      "outcomes",
      listed.slice(-this.#shownRows).reverse().map((fix, index, rows) => ({
        key: fix.time,
        symbol: fix.verdict,
        title: STATES[fix.verdict],
        aside: moment(fix.time),
        lines: this.#lines(fix, rows[index - 1]),
        isCurrent: fix === current,
        open: () => this.choose(fix),
      })),
    );
    element("more").hidden = listed.length <= this.#shownRows;
  }
}
