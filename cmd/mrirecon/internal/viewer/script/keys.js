import { byId } from "./dom.js";

/** @import { State } from "./state.js" */

/** The button that each key presses. */
const buttonOfKey = new Map(
  Object.entries({ " ": "play", f: "fit", p: "phase", l: "log", t: "planes", u: "units", r: "reset" }),
);

/** @type {Map<string, [string, number]>} The axis and the direction of each key that moves. */
const directionOfKey = new Map([
  ["arrowleft", ["x", -1]],
  ["arrowright", ["x", 1]],
  ["arrowup", ["y", -1]],
  ["arrowdown", ["y", 1]],
  ["a", ["x", -1]],
  ["d", ["x", 1]],
  ["w", ["y", -1]],
  ["s", ["y", 1]],
]);

/**
 * Reports whether the control that has the focus needs a key for itself.
 * @param {KeyboardEvent} event
 */
function belongsToControl({ target, key }) {
  if (!(target instanceof HTMLElement)) return false;
  if (target.matches("input[type=range]")) return /^(Arrow|Page)/.test(key);
  return target.matches("input[type=number]") || (key === " " && target.matches("button, input, summary"));
}

/**
 * Does what a key stands for, and reports whether it stands for anything.
 * @param {State} state
 * @param {KeyboardEvent} event
 */
export function pressKey(state, event) {
  if (event.ctrlKey || event.metaKey || event.altKey || belongsToControl(event)) return false;
  const key = event.key.toLowerCase();
  const sense = event.shiftKey ? -1 : 1;
  const button = buttonOfKey.get(key);
  const direction = directionOfKey.get(key);
  if (button) {
    const control = byId(button, HTMLButtonElement);
    if (!control.hidden) control.click();
  } else if (direction) {
    moveByKey(state, direction, key.startsWith("arrow"), event.shiftKey);
  } else if (key === "pageup" || key === "pagedown") {
    state.move(state.depth ?? state.time, key === "pageup" ? -10 : 10);
  } else if (key === "+" || key === "=" || key === "-") {
    state.zoomBy(key === "-" ? 0.8 : 1.25, state.cursor);
  } else if (key === "b") {
    state.window.level -= 0.05 * sense * state.window.width;
  } else if (key === "c") {
    state.window.width /= 1.1 ** sense;
  } else if (key === "e") {
    state.errorWindow.level /= 1.25 ** sense;
    state.errorWindow.width /= 1.25 ** sense;
  } else if (key === "?") {
    byId("help", HTMLDetailsElement).toggleAttribute("open");
  } else if (/^[1-9]$/.test(key)) {
    state.toggle(state.pictures[Number(key) - 1]);
  } else {
    return false;
  }
  return true;
}

/**
 * @param {State} state
 * @param {[string, number]} direction
 * @param {boolean} arrow
 * @param {boolean} shift
 */
function moveByKey(state, [name, sign], arrow, shift) {
  if (!arrow) {
    state.move(state.axes.get(name), shift ? 10 * sign : sign);
    state.hover = undefined;
    state.cursorPlaced = true;
  } else if (shift) {
    state.pan(name, (0.1 * sign) / state.zoom);
  } else {
    state.move(name === "y" ? (state.depth ?? state.time) : (state.time ?? state.depth), sign);
  }
}
