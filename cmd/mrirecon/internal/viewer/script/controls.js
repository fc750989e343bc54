import { byId, element, formatNumber, showProblem } from "./dom.js";
import { indexAlong } from "./layer.js";

/** @import { State } from "./state.js" */

/**
 * Connects the controls above the panels. It returns a function that makes them show the state.
 * @param {State} state
 * @param {() => void} redraw
 */
export function connectControls(state, redraw) {
  const refreshers = [
    ...addSliders(state, redraw),
    ...connectSwitches(state, redraw),
    ...addLayerBoxes(state, redraw),
    connectWindow(state, redraw),
  ];
  byId("fit", HTMLButtonElement).onclick = () => state.fitWindows().then(redraw, showProblem);
  byId("reset", HTMLButtonElement).onclick = () => {
    state.reset();
    redraw();
  };
  return () => {
    for (const refresh of refreshers) refresh();
  };
}

/** @typedef {(state: State, redraw: () => void) => (() => void)[]} Connector */

/** @type {Connector} */
const addSliders = (state, redraw) =>
  state.stacked.map((axis) => {
    const slider = element("input", {
      type: "range",
      id: `along-${axis.name}`,
      min: "0",
      max: String(axis.length - 1),
    });
    const position = element("output");
    slider.oninput = () => {
      state.moveTo(axis, slider.valueAsNumber);
      redraw();
    };
    byId("sliders", HTMLElement).append(element("label", {}, `${axis.name} `, slider, " ", position));
    return () => {
      slider.valueAsNumber = indexAlong(axis, state.cursor);
      position.value = `${slider.valueAsNumber * axis.step} / ${(axis.length - 1) * axis.step}`;
    };
  });

/** @type {Connector} */
const connectSwitches = (state, redraw) =>
  /** @type {const} */ ([
    ["play", "playing", state.stacked.length > 0],
    ["phase", "phase", state.images.some((layer) => layer.about.complex)],
    ["log", "log", true],
    ["planes", "planes", state.depth !== undefined],
    ["units", "sameWindow", state.images.length > 1],
  ]).map(([id, setting, applies]) => {
    const button = byId(id, HTMLButtonElement);
    button.hidden = !applies;
    button.onclick = () => {
      state[setting] = !state[setting];
      if (setting === "log") state.resetWindows();
      redraw();
    };
    return () => button.setAttribute("aria-pressed", String(state[setting]));
  });

/** @type {Connector} */
const addLayerBoxes = (state, redraw) =>
  (state.pictures.length > 1 ? state.pictures : []).map((layer) => {
    const box = element("input", { type: "checkbox" });
    box.onchange = () => {
      state.toggle(layer);
      redraw();
    };
    byId("shown", HTMLElement).append(element("label", {}, box, ` ${layer.about.name}`));
    return () => {
      box.checked = !state.hidden.has(layer);
    };
  });

/**
 * @param {State} state
 * @param {() => void} redraw
 */
function connectWindow(state, redraw) {
  const inputs = [byId("level", HTMLInputElement), byId("width", HTMLInputElement)];
  const refresh = (typing = document.activeElement) => {
    const [black, white] = state.rangeOf(state.first);
    [(black + white) / 2, white - black].forEach((value, i) => {
      if (inputs[i] !== typing) inputs[i].value = formatNumber(value, 4);
    });
  };
  for (const input of inputs) {
    input.onchange = () => {
      const [level, width] = inputs.map((each) => each.valueAsNumber);
      state.setRange(state.first, level - width / 2, level + width / 2);
      refresh(null);
      redraw();
    };
  }
  return refresh;
}

/**
 * Lists each layer's value under the pointer, or else at the cursor.
 * @param {State} state
 */
export async function listValues(state) {
  const place = { ...state.cursor, ...state.hover };
  const indices = [...state.axes.values()].map((axis) => `${axis.name} ${indexAlong(axis, place) * axis.step}`);
  const rows = [["Place", indices.join(", ")]];
  for (const layer of state.pictures) {
    const { value, phase } = await layer.valueAt(place);
    const angle = layer.about.complex ? `, phase ${phase.toFixed(layer.about.phaseBytes + 1)}` : "";
    rows.push([layer.about.name, formatNumber(value, layer.digits) + angle]);
  }
  const cells = rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  byId("values", HTMLElement).replaceChildren(...cells);
}
