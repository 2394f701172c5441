// Turns the wheel, drags, pinches and keys into moves of a map.

/**
 * @typedef {object} Moves All in pixels, from the map's corner.
 * @property {(right: number, down: number, isStep?: boolean) => void} pan
 * @property {(levels: number, at?: [number, number], isStep?: boolean) => void} zoom
 * @property {(at: [number, number] | undefined, reach: number) => void} choose
 * @property {(at?: [number, number]) => void} hover
 * @property {() => void} showAll
 */

const STEP_PX = 80;
const FINE_STEP_PX = 16;
/** A press that moves less than this is a click. */
const SLIP_PX = 6;
const REACH_PX = { mouse: 10, finger: 22, key: 24 };
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * @param {HTMLElement} surface
 * @param {Moves} moves
 */
export function listen(surface, moves) {
  /** @type {Map<number, [number, number]>} */
  const fingers = new Map();
  let travelled = 0;

  /** @param {MouseEvent} event @returns {[number, number]} */
  const placeOf = ({ clientX, clientY }) => {
    const { left, top } = surface.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  /** The middle of the first two fingers, and how far apart they are. */
  const grip = () => {
    const [one, other = one] = fingers.values();
    return { x: (one[0] + other[0]) / 2, y: (one[1] + other[1]) / 2, spread: Math.hypot(one[0] - other[0], one[1] - other[1]) };
  };

  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, placeOf(event));
  };
  surface.onpointermove = (event) => {
    if (!fingers.has(event.pointerId)) return moves.hover(placeOf(event));
    const before = grip();
    fingers.set(event.pointerId, placeOf(event));
    const after = grip();
    travelled += Math.hypot(after.x - before.x, after.y - before.y);
    if (travelled < SLIP_PX) return;
    moves.pan(after.x - before.x, after.y - before.y);
    if (before.spread && after.spread) moves.zoom(Math.log2(after.spread / before.spread), [after.x, after.y]);
  };
  surface.onpointerup = (event) => {
    if (fingers.delete(event.pointerId) && travelled < SLIP_PX) {
      moves.choose(placeOf(event), event.pointerType === "mouse" ? REACH_PX.mouse : REACH_PX.finger);
    }
  };
  surface.onpointercancel = (event) => fingers.delete(event.pointerId);
  surface.onpointerleave = (event) => void (event.pointerType === "mouse" && moves.hover());
  surface.ondblclick = (event) => moves.zoom(event.shiftKey ? -1 : 1, placeOf(event), true);

  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    event.preventDefault();
    // A touchpad's pinch comes as small steps with Ctrl held, and some wheels count in lines.
    const levels = -event.deltaY / (event.deltaMode ? 6 : event.ctrlKey ? 60 : 240);
    moves.zoom(Math.max(-1, Math.min(1, levels)), placeOf(event));
  };
  surface.addEventListener("wheel", onWheel, { passive: false });

  surface.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [arrow, step] = [ARROWS[event.key], event.shiftKey ? FINE_STEP_PX : STEP_PX];
    if (arrow) moves.pan(arrow[0] * step, arrow[1] * step, true);
    else if (["+", "=", "-"].includes(event.key)) moves.zoom(event.key === "-" ? -1 : 1, undefined, true);
    else if (event.key === "0") moves.showAll();
    else if (event.key === "Enter") moves.choose(undefined, REACH_PX.key);
    else return;
    event.preventDefault();
  };
}
