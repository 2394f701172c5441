// Follows the live view, and shows it or what the address asks for: a period, a file, a device.

import { Unauthorised, ask, explain, hasToken, signIn } from "./api.js";
import { DevicePanel } from "./device.js";
import { element, make, show } from "./dom.js";
import { showFirstRecord } from "./empty.js";
import { startFilePicker } from "./file.js";
import { boxOf, unproject } from "./map/projection.js";
import { showOverview, startTabs } from "./overview.js";
import { startPeriodPicker } from "./period.js";
import { showProblems } from "./problems.js";
import { Scene } from "./scene.js";
import { startSearch } from "./search.js";
import { startSqlBox } from "./sql.js";
import { Stage } from "./stage.js";
import { counted, span } from "./words.js";

/** @import { Setup, View } from "./api.js" */

const REFRESH_MS = 1000;
const PATIENCE_MS = 20_000;
/** The cells and the gateways are many and change slowly, so only some refreshes bring them. */
const WHOLE_EVERY = { withCells: 3, without: 20 };

class Page {
  /** What is shown in place of the present. It has no scene while it loads. @type {{key: string, scene?: Scene, leaving: AbortController} | undefined} */
  #other;
  /** @type {{key: string, file: File, hints: Record<string, string>} | undefined} */
  #dropped;
  /** @type {DevicePanel | undefined} */
  #panel;
  /** @type {Element | null} */
  #opener = null;
  #refreshes = 0;

  /** @param {Setup} setup @param {View} view */
  constructor(setup, view) {
    this.setup = setup;
    this.live = new Scene(view, setup.report_interval_s);
    element("console").hidden = false;
    this.stage = new Stage(setup, { device: (name) => this.#openDevice(name), fix: (fix) => this.#panel?.choose(fix) });
    show("caption", setup.caption);
    startTabs();
    startSqlBox();
    startSearch(() => this.#scene?.devices ?? new Map(), (name) => this.#openDevice(name));
    startPeriodPicker(
      () => ({ now: this.live.now, period: this.#period }),
      (from, to) => this.#go({ from: new Date(from).toISOString(), to: new Date(to).toISOString(), file: "" }),
    );
    startFilePicker((file, hints) => {
      this.#dropped = { key: String(Date.now()), file, hints };
      this.#go({ file: this.#dropped.key, from: "", to: "", device: "" });
    });
    element("go-live").onclick = () => this.#go({ from: "", to: "", file: "", ...(this.#address.has("file") && { device: "" }) });
    element("close-device").onclick = () => this.#go({ device: "" });
    element("layers").addEventListener("change", () => (this.#refreshes = -1));
    document.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !event.defaultPrevented && !document.querySelector("dialog[open]")) this.#go({ device: "" });
    });
    window.onhashchange = () => this.#follow();
    this.#follow();
  }

  get isLive() {
    return !this.#other;
  }

  get #scene() {
    return this.#other ? this.#other.scene : this.live;
  }

  get #address() {
    return new URLSearchParams(location.hash.slice(1));
  }

  /** @returns {[number, number] | undefined} */
  get #period() {
    const [from, to] = ["from", "to"].map((end) => Date.parse(this.#address.get(end) ?? ""));
    return from < to ? [from, to] : undefined;
  }

  /** @returns {Record<string, string>} */
  get #periodQuery() {
    const [from, to] = this.#period?.map((time) => new Date(time).toISOString()) ?? [];
    return from ? { from, to } : {};
  }

  /** The address holds what is shown, so Back works and a link can be passed on. @param {Record<string, string>} changes An empty one goes. */
  #go(changes) {
    const parts = Object.entries({ ...Object.fromEntries(this.#address), ...changes }).filter(([, value]) => value);
    location.hash = String(new URLSearchParams(parts));
    // Left to `hashchange`, this would take the focus from whatever the next keys have begun.
    this.#follow();
  }

  /** @param {string} name */
  #openDevice(name) {
    if (!this.#panel) this.#opener = document.activeElement;
    this.#go({ device: name });
  }

  async refresh() {
    const { layers } = this.stage;
    const every = layers.has("readings") || layers.has("refutations") ? WHOLE_EVERY.withCells : WHOLE_EVERY.without;
    const query = { cursor: this.live.view.devices.cursor, brief: String(++this.#refreshes % every !== 0) };
    this.live.update(await ask("v1/live", query, { signal: AbortSignal.timeout(PATIENCE_MS) }));
    if (!this.isLive) return;
    this.#panel?.refresh();
    this.#show();
  }

  #follow() {
    const dropped = this.#dropped?.key === this.#address.get("file") ? this.#dropped : undefined;
    const [period, key] = [this.#period, dropped?.key ?? String(this.#period ?? "")];
    if (key !== (this.#other?.key ?? "")) {
      // A file may be of another town.
      if (dropped || this.#scene?.tracks) this.stage.setBy = "data";
      this.#other?.leaving.abort();
      this.#other = key ? { key, leaving: new AbortController() } : undefined;
      element("banner").hidden = !key;
      element("reread").hidden = !dropped;
      element("earlier").hidden = element("later").hidden = Boolean(dropped);
      if (dropped) void this.#load(dropped.file.name, (signal) => this.#certify(dropped, signal));
      else if (period) void this.#load(span(...period), (signal) => ask("v1/console/period", this.#periodQuery, { signal }));
    }
    this.#followDevice();
    this.#show();
  }

  /** @param {{file: File, hints: Record<string, string>}} dropped @param {AbortSignal} signal */
  async #certify({ file, hints }, signal) {
    const most = this.setup.max_file_bytes;
    if (file.size > most) throw new Error(`a file may be ${most >> 20} MiB; \`geocert certify\` has no such limit`);
    return ask("v1/console/file", { name: file.name, ...hints }, { body: file, signal });
  }

  /** @param {string} title @param {(signal: AbortSignal) => Promise<View>} fetchView */
  async #load(title, fetchView) {
    const other = this.#other;
    if (!other) return;
    /** @param {string[]} notes */
    const showNotes = (notes) => element("notes").replaceChildren(...notes.map((note) => make("li", "", note)));
    show("banner-text", `${title}: working on it…`);
    showNotes([]);
    try {
      const view = await fetchView(other.leaving.signal);
      if (other !== this.#other) return;
      other.scene = new Scene(view, this.setup.report_interval_s);
      const { total } = view.rejections;
      show("banner-text", title);
      showNotes([
        ...(view.tracks ? ["This file was checked apart, and is no part of the town's data."] : []),
        ...(view.tracks && total ? [`${counted(total, "record")} could not be used: see Problems.`] : []),
        ...(view.notes ?? []),
      ]);
      element(total && !other.scene.devices.size ? "problems-tab" : "devices-tab").click();
      this.#follow();
    } catch (error) {
      if (other === this.#other) show("banner-text", `${title}: ${explain(error)}`, true);
    }
  }

  #followDevice() {
    const [name, scene, old] = [this.#address.get("device"), this.#scene, this.#panel];
    if (old && name === old.name && scene === old.context.scene) return;
    old?.close();
    this.#panel = undefined;
    element("device").hidden = !(name && scene);
    element("overview").hidden = Boolean(name) || !scene;
    if (!name || !scene) {
      if (old && !name && this.#opener instanceof HTMLElement) this.#opener.focus({ preventScroll: true });
      return;
    }
    const panel = new DevicePanel(name, {
      scene,
      period: this.#periodQuery,
      reasons: this.setup.reasons,
      onChange: ({ isFirstSight, chosen }) => {
        const device = scene.devices.get(name);
        const points = [...panel.fixes, ...(device ? [device, device.next ?? device] : [])];
        if (isFirstSight && points.length && this.stage.setBy !== "hand") this.stage.goTo(boxOf(points));
        if (chosen) this.stage.map.reveal(chosen);
        this.#show();
      },
    });
    this.#panel = panel;
    this.stage.setBy = "click";
    if (name !== old?.name) element("device-name").focus({ preventScroll: true });
    document.querySelector("aside")?.scrollTo(0, 0);
    void panel.load();
  }

  #show() {
    const scene = this.#scene;
    const isEmpty = this.isLive && !this.#panel && !this.live.devices.size;
    element("empty").hidden = !(isEmpty && this.live.view.has_recalled);
    element("figures").hidden = isEmpty;
    element("no-devices").hidden = isEmpty;
    element("caption").hidden = !this.isLive;
    if (!scene) return this.stage.clear();
    this.stage.draw(scene, this.#panel);
    if (isEmpty) showFirstRecord(this.stage.map.aim.zoom > 8 ? unproject(this.stage.map.aim) : undefined);
    showOverview(scene, { device: (name) => this.#openDevice(name), place: (box) => this.stage.goTo(box) });
    showProblems(scene.view);
  }
}

/** @type {Page | undefined} */
let page;

async function refresh() {
  const [form, started] = [element("sign-in"), performance.now()];
  try {
    if (!page) page = new Page(await ask("v1/console"), await ask("v1/live", { cursor: "" }));
    else if (!document.hidden) await page.refresh();
    show("status", !page.isLive ? "paused" : page.live.view.has_recalled || page.live.devices.size ? "live" : "reading the tables");
    element("status").classList.toggle("past", !page.isLive);
    [form.hidden, element("console").hidden] = [true, false];
  } catch (error) {
    const isRefused = error instanceof Unauthorised;
    element("status").classList.remove("past");
    show("status", isRefused ? "a reader token is needed" : `not live: ${explain(error)}`, true);
    if (isRefused) {
      show("sign-in-fault", hasToken() ? `That was refused: ${error.message}.` : "", true);
      [form.hidden, element("console").hidden] = [false, true];
      return element("token").focus();
    }
  }
  // A slow service or a slow phone is asked less often.
  setTimeout(refresh, Math.min(Math.max(REFRESH_MS, 3 * (performance.now() - started)), 5 * REFRESH_MS));
}

element("sign-in").onsubmit = (event) => {
  event.preventDefault();
  signIn(element("token", HTMLInputElement).value.replace(/[^!-~]/g, ""));
  element("sign-in").hidden = true;
  void refresh();
};
void refresh();
