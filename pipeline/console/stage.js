// The map with its controls: the ground, the layers, and what a pointer or a key does there.

import { ask, explain } from "./api.js";
import { element, make, show } from "./dom.js";
import { drawLayers, readingScale, whatIsAt } from "./layers.js";
import { listen } from "./map/gestures.js";
import { MapView } from "./map/map.js";
import { boxOf, isInView, project } from "./map/projection.js";
import { streetGround } from "./map/streets.js";
import { grid, tileServer, tiledGround } from "./map/tiles.js";
import { FEW_DEVICES } from "./scene.js";

/** @import { Setup } from "./api.js" */
/** @import { Opened, Picture } from "./layers.js" */
/** @import { Box } from "./map/projection.js" */
/** @import { PlacedFix, Scene } from "./scene.js" */

const HOVER_REACH_PX = 10;

export class Stage {
  map = new MapView();
  /** What last set the view. Until a click or a hand does, it follows the data. @type {"data" | "click" | "hand"} */
  setBy = "data";
  /** @type {Picture | undefined} */
  #picture;
  /** What to show while there is no data. @type {Box | undefined} */
  #home;
  #fittedDevices = -1;

  /**
   * @param {Setup} setup
   * @param {{device: (name: string) => void, fix: (fix: PlacedFix) => void}} open
   */
  constructor(setup, open) {
    this.#home = setup.origin ? boxOf([project(setup.origin)]) : undefined;
    this.map.ground = grid;
    this.map.marks = (pen, frame) => (this.#picture ? drawLayers(pen, frame, this.#picture) : 0);
    if (setup.tile_url) this.#useTiles(setup.tile_url, setup.tile_attribution ?? "");
    if (setup.has_streets) void this.#useStreets();

    /** @param {() => void} move */
    const byHand = (move) => {
      this.setBy = "hand";
      this.#point();
      move();
    };
    listen(element("map"), {
      pan: (...how) => byHand(() => this.map.pan(...how)),
      zoom: (...how) => byHand(() => this.map.zoom(...how)),
      showAll: () => this.showAll(),
      hover: (at) => this.#point(at),
      choose: (at, reach) => {
        const found = this.#point(at ?? [this.map.frame.width / 2, this.map.frame.height / 2], reach);
        if (found?.device !== undefined) open.device(found.device);
        if (found?.fix) open.fix(found.fix);
        if (found?.fix || found?.device !== undefined) this.#point();
      },
    });
    element("zoom-in").onclick = () => byHand(() => this.map.zoom(1, undefined, true));
    element("zoom-out").onclick = () => byHand(() => this.map.zoom(-1, undefined, true));
    element("fit").onclick = () => this.showAll();
    const roomy = matchMedia("(width >= 760px) and (height >= 420px)");
    const unfold = () => (element("layers", HTMLDetailsElement).open = roomy.matches);
    roomy.addEventListener("change", unfold);
    unfold();
    element("layers").onchange = () => this.#picture && this.draw(this.#picture.scene, this.#picture.opened);
  }

  get layers() {
    return new Set([...element("layers").querySelectorAll("input")].filter((box) => box.checked).map((box) => box.name));
  }

  /** @param {Scene} scene @param {Opened} [opened] */
  draw(scene, opened) {
    const [isNew, count] = [scene !== this.#picture?.scene, scene.devices.size];
    this.#picture = { scene, opened, layers: this.layers };
    const hasStray = !scene.tracks && count <= FEW_DEVICES && [...scene.devices.values()].some((it) => !isInView(this.map.frame, it.next ?? it, 0));
    // A town that is filling up is followed, and one that is full holds still.
    if (this.setBy === "data" && (isNew || hasStray || count > 1.25 * this.#fittedDevices)) this.#fitScene();
    this.#showLegend(scene);
    this.map.redraw("marks");
  }

  clear() {
    this.#picture = undefined;
    this.map.redraw("marks");
  }

  /** @param {Box} box */
  goTo(box) {
    this.setBy = "click";
    this.map.fit(box);
  }

  showAll() {
    const fixes = this.#picture?.opened?.fixes;
    this.#point();
    if (fixes?.length) this.map.fit(boxOf(fixes));
    else this.#fitScene();
  }

  #fitScene() {
    const box = this.#picture?.scene.box ?? this.#home;
    this.#fittedDevices = this.#picture?.scene.devices.size ?? -1;
    if (box) this.map.fit(box);
  }

  /** Tells what lies at a pixel, or with none hides the tip. @param {[number, number]} [at] */
  #point(at, reach = HOVER_REACH_PX) {
    const [frame, tip] = [this.map.frame, element("tip")];
    const found = at && this.#picture && whatIsAt(frame, this.#picture, at, reach);
    element("map").classList.toggle("pointing", Boolean(found?.fix) || found?.device !== undefined);
    tip.hidden = !found;
    if (at && found) {
      show("tip", found.words);
      tip.style.left = `${Math.max(4, Math.min(at[0] + 12, frame.width - tip.offsetWidth - 4))}px`;
      tip.style.top = `${at[1] > tip.offsetHeight + 16 ? at[1] - tip.offsetHeight - 12 : at[1] + 16}px`;
    }
    return found;
  }

  /** @param {Scene} scene */
  #showLegend(scene) {
    const legend = element("reading-legend");
    legend.hidden = !this.#picture?.layers.has("readings");
    if (legend.hidden) return;
    const { shade, keys } = readingScale(scene);
    const swatches = keys.map((value) => {
      const swatch = make("i", "");
      swatch.style.background = shade(value);
      return make("span", "name", swatch, String(value));
    });
    legend.replaceChildren(make("span", "name", keys.length ? scene.view.reading : `No believed ${scene.view.reading}`), ...swatches);
  }

  /** @param {string} template @param {string} credit */
  #useTiles(template, credit) {
    let hasAny = false;
    show("credit", credit);
    this.map.ground = tiledGround(tileServer(template), (isLoaded) => {
      hasAny ||= isLoaded;
      show("credit", hasAny ? credit : "The tiles do not load", !hasAny);
      this.map.redraw("ground");
    });
  }

  async #useStreets() {
    show("credit", "Loading the streets…");
    try {
      const { ground, box } = streetGround(await ask("v1/console/streets"), () => this.map.redraw("ground"));
      this.map.ground = ground;
      if (box.left <= box.right) this.#home = box;
      if (this.setBy === "data") this.#fitScene();
      this.map.redraw("ground");
      const link = Object.assign(make("a", "", "OpenStreetMap"), { href: "https://www.openstreetmap.org/copyright" });
      element("credit").replaceChildren("© ", link, " contributors");
    } catch (error) {
      show("credit", `No streets: ${explain(error)}`, true);
    }
  }
}
