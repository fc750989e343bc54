import { clamp } from "./dom.js";

/** @import { Panel } from "./panel.js" */

/** A press that moves fewer pixels than this is a click. */
const clickReach = 4;
/** A drag of so many pixels moves the level by a whole window. */
const dragForWindow = 300;
/** A touchpad scrolls so far for each slice. */
const scrollForSlice = 40;

/**
 * Makes a panel follow the mouse.
 * @param {Panel} panel
 * @param {() => void} redraw
 * @param {() => void} showValues
 */
export function followPointer(panel, redraw, showValues) {
  const { canvas, state, layer, rows, columns } = panel;
  /** @type {{x: number, y: number, dragging: boolean} | undefined} */
  let press;
  let scrolled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    press = { x: event.clientX, y: event.clientY, dragging: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    state.hover = panel.placeOf(event);
    const [across, down] = press ? [event.clientX - press.x, event.clientY - press.y] : [0, 0];
    if (!press?.dragging && Math.hypot(across, down) < clickReach) return showValues();
    press = { x: event.clientX, y: event.clientY, dragging: true };
    if (event.shiftKey || event.buttons > 1) {
      const { width, height } = panel.frame();
      state.pan(columns.name, -across / width);
      state.pan(rows.name, -down / height);
    } else {
      const window = state.windowOf(layer);
      window.level += (window.width * down) / dragForWindow;
      window.width = clamp(window.width * Math.exp(across / dragForWindow), 1e-9, 1e9);
    }
    redraw();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && !press.dragging && event.button === 0) {
      Object.assign(state.cursor, panel.placeOf(event));
      state.cursorPlaced = true;
      redraw();
    }
  });
  canvas.addEventListener("lostpointercapture", () => {
    press = undefined;
  });
  canvas.addEventListener("pointerleave", () => {
    state.hover = undefined;
    showValues();
  });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());

  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    event.preventDefault();
    const through = rows === layer.y ? (state.depth ?? state.time) : columns === layer.x ? layer.y : layer.x;
    const distance = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * scrollForSlice;
    if (event.ctrlKey || event.metaKey || !through) {
      state.zoomBy(Math.exp(-clamp(distance, -30, 30) / 130), panel.placeOf(event) ?? {});
    } else {
      scrolled += distance;
      if (Math.abs(scrolled) < scrollForSlice) return;
      state.move(through, Math.sign(scrolled));
      scrolled = 0;
    }
    redraw();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
