import { connectControls, listValues } from "./controls.js";
import { byId, clamp, showProblem } from "./dom.js";
import { pressKey } from "./keys.js";
import { cutShort, Layer } from "./layer.js";
import { extent, Panel } from "./panel.js";
import { followPointer } from "./pointer.js";
import { State } from "./state.js";

/** @import { LayerDescription } from "./layer.js" */

const grid = byId("panels", HTMLElement);
let tasksAtWork = 0;

/**
 * Returns a function that asks for a task to be done. Requests that come while it runs make it run once more.
 * @param {() => Promise<void>} task
 */
function coalesced(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    tasksAtWork++;
    grid.setAttribute("aria-busy", "true");
    while (wanted) {
      wanted = false;
      await task().catch(showProblem);
    }
    running = false;
    grid.setAttribute("aria-busy", String(--tasksAtWork > 0));
    if (tasksAtWork === 0 && performance.getEntriesByName("drawn").length === 0) performance.mark("drawn");
  };
}

/**
 * Returns the number of columns in which so many panels of a layer come out largest.
 * @param {number} count
 * @param {Layer} layer
 */
function bestColumns(count, layer) {
  const captions = 48;
  const scales = Array.from({ length: count }, (_, i) =>
    Math.min(
      grid.clientWidth / (i + 1) / extent(layer, layer.x),
      (grid.clientHeight / Math.ceil(count / (i + 1)) - captions) / extent(layer, layer.y),
    ),
  );
  return scales.indexOf(Math.max(...scales)) + 1;
}

/**
 * One format calls z what another calls slice. Unless a layer has both, they are one axis.
 * @param {LayerDescription[]} layers
 */
function unifyDepth(layers) {
  const depths = layers.map(({ axes }) => axes.filter(({ name }) => name === "z" || name === "slice"));
  if (depths.some((axes) => axes.length > 1)) return;
  for (const axis of depths.flat()) axis.name = depths.flat()[0].name;
}

/** The page: it lays the panels out, and redraws them when the state changes. */
class Viewer {
  /** @type {{panel: Panel, draw: () => void}[]} */
  #views = [];

  /** @param {State} state */
  constructor(state) {
    this.state = state;
    this.showValues = coalesced(() => listValues(state));
    this.refreshControls = connectControls(state, this.redraw);
    for (const layer of state.layers) this.#add(new Panel(state, layer, layer.y, layer.x));
    for (const across of /** @type {const} */ (["x", "y"])) {
      for (const layer of state.pictures) {
        const depth = state.depth && layer.axis(state.depth.name);
        if (depth) this.#add(new Panel(state, layer, depth, layer[across]));
      }
    }
    document.addEventListener("keydown", (event) => {
      if (!pressKey(state, event)) return;
      event.preventDefault();
      this.redraw();
    });
    // A control that was clicked gives the keys back, so that Space and the arrows keep their meaning.
    document.addEventListener("click", ({ target, detail }) => {
      if (detail > 0 && target instanceof HTMLElement && !target.matches("[type=number]")) target.blur();
    });
    new ResizeObserver(this.redraw).observe(grid);
    this.#play();
    this.redraw();
  }

  /** @param {Panel} panel */
  #add(panel) {
    this.#views.push({ panel, draw: coalesced(() => panel.draw()) });
    if (panel.linked) followPointer(panel, this.redraw, this.showValues);
    else byId("sampling", HTMLElement).append(panel.figure);
  }

  /** Plays at the scan's own rate, if that is known and can be followed by eye. */
  #play() {
    const { state } = this;
    const seconds = state.time?.name === "frame" && state.time.spacing ? clamp(state.time.spacing, 0.02, 0.25) : 0.1;
    setInterval(() => {
      if (!state.playing || tasksAtWork > 0) return;
      state.move(state.time ?? state.depth, 1);
      this.redraw();
    }, 1000 * seconds);
  }

  redraw = () => {
    this.refreshControls();
    this.#layOut();
    for (const { panel, draw } of this.#views) if (panel.figure.isConnected) draw();
    this.showValues();
  };

  /** With three planes of several layers, each layer gets a column. */
  #layOut() {
    const { state } = this;
    const layers = state.pictures.filter((layer) => !state.hidden.has(layer));
    const shown = this.#views
      .map(({ panel }) => panel)
      .filter(({ layer, rows }) => layers.includes(layer) && (state.planes || rows === layer.y));
    const table = state.planes && layers.length > 1;
    grid.style.gridTemplateColumns = `repeat(${table ? layers.length : bestColumns(shown.length, layers[0])}, minmax(0, 1fr))`;
    for (const { figure, layer } of shown) figure.style.gridColumn = table ? String(layers.indexOf(layer) + 1) : "";
    if (shown.length !== grid.children.length || shown.some(({ figure }) => !figure.isConnected)) {
      grid.replaceChildren(...shown.map(({ figure }) => figure));
    }
  }
}

try {
  if (!globalThis.DecompressionStream)
    throw new Error("This browser is too old for the viewer. Use one from 2023 or later.");
  /** @type {{layers: LayerDescription[]}} */
  const { layers } = JSON.parse(byId("layers", HTMLScriptElement).text);
  unifyDepth(layers);
  new Viewer(new State(layers.map((about, number) => new Layer(about, number))));
  document.addEventListener("DOMContentLoaded", () => document.getElementById("end") ?? showProblem(cutShort));
} catch (problem) {
  showProblem(problem);
}
