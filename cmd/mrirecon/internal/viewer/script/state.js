import { clamp } from "./dom.js";
import { indexAlong } from "./layer.js";

/** @import { Axis, Layer, Place } from "./layer.js" */

/**
 * A window, in units in which a layer's first window runs from 0 to 1.
 * @typedef {{level: number, width: number}} Window
 */

/** The decades below its peak that a logarithmic scale shows. */
const decades = 4;

/** What is shown. Every panel is drawn from this, which is what links them. */
export class State {
  /** @type {Place} */
  cursor = {};
  /** @type {Place | undefined} */
  hover;
  /** @type {Place} The middle of each panel. */
  centre = {};
  /** @type {Set<Layer>} */
  hidden = new Set();
  zoom = 1;
  window = { level: 0.5, width: 1 };
  errorWindow = { level: 0.5, width: 1 };
  noiseWindow = { level: 0.5, width: 1 };
  shareWindow = { level: 0.5, width: 1 };
  phase = false;
  log = false;
  planes = false;
  sameWindow = false;
  playing = false;
  cursorPlaced = false;

  /** @param {Layer[]} layers */
  constructor(layers) {
    this.layers = layers;
    this.first = layers[0];
    this.pictures = layers.filter((layer) => layer.about.kind !== "sampling");
    this.images = this.pictures.filter(({ about }) => about.kind === "image" || about.kind === "kspace");
    /** @type {Map<string, Axis>} Each axis, as the first layer that has it does. */
    this.axes = new Map();
    for (const axis of layers.flatMap((layer) => layer.about.axes)) {
      if (!this.axes.has(axis.name)) this.axes.set(axis.name, axis);
    }
    this.stacked = [...this.axes.values()].filter((axis) => axis.name !== "y" && axis.name !== "x");
    this.depth = this.axes.get("z") ?? this.axes.get("slice");
    this.time = this.axes.get("frame") ?? this.stacked.find((axis) => axis !== this.depth);
    this.reset();
  }

  reset() {
    for (const axis of this.axes.values()) {
      this.moveTo(axis, ["x", "y", "z", "slice"].includes(axis.name) ? Math.floor(axis.length / 2) : 0);
      this.centre[axis.name] = 0.5;
    }
    this.hidden.clear();
    this.zoom = 1;
    this.phase = this.playing = this.cursorPlaced = false;
    this.log = this.first.about.kind === "kspace";
    this.planes = this.axes.has("z");
    this.sameWindow = this.images.every((layer) => Math.abs(Math.log2(layer.white / this.first.white)) < 1);
    this.resetWindows();
  }

  resetWindows() {
    this.window = { level: 0.5, width: 1 };
    this.errorWindow = { level: 0.5, width: 1 };
    this.noiseWindow = { level: 0.5, width: 1 };
    this.shareWindow = { level: 0.5, width: 1 };
  }

  /**
   * @param {Axis} axis
   * @param {number} index
   */
  moveTo(axis, index) {
    this.cursor[axis.name] = (clamp(index, 0, axis.length - 1) + 0.5) / axis.length;
  }

  /**
   * Moves the cursor along an axis, if there is one. Time goes round.
   * @param {Axis | undefined} axis
   * @param {number} steps
   */
  move(axis, steps) {
    if (!axis) return;
    const index = indexAlong(axis, this.cursor) + steps;
    const wraps = axis === this.time || (this.playing && !this.time);
    this.moveTo(axis, wraps ? ((index % axis.length) + axis.length) % axis.length : index);
  }

  /**
   * Zooms, and keeps a place where it is on the screen.
   * @param {number} factor
   * @param {Place} fixed
   */
  zoomBy(factor, fixed) {
    const zoom = clamp(this.zoom * factor, 1, 128);
    for (const name of Object.keys(this.centre)) {
      const at = fixed[name] ?? this.centre[name];
      this.centre[name] = zoom === 1 ? 0.5 : at + ((this.centre[name] - at) * this.zoom) / zoom;
    }
    this.zoom = zoom;
  }

  /**
   * @param {string} name of an axis
   * @param {number} share of its length
   */
  pan(name, share) {
    this.centre[name] = clamp(this.centre[name] + share, 0, 1);
  }

  /**
   * Shows or hides a layer, but never hides the last.
   * @param {Layer | undefined} layer
   */
  toggle(layer) {
    if (layer && !this.hidden.delete(layer) && this.hidden.size < this.pictures.length - 1) this.hidden.add(layer);
  }

  /**
   * @param {Layer} layer
   * @returns {Window}
   */
  windowOf(layer) {
    if (layer.about.kind === "sampling") return { level: 0.5, width: 1 };
    if (layer.about.kind === "noise") return this.noiseWindow;
    if (layer.about.kind === "share") return this.shareWindow;
    return layer.about.kind === "error" ? this.errorWindow : this.window;
  }

  /**
   * Returns the map from a layer's values to the units of its window, and the map back.
   * @param {Layer} layer
   * @returns {{to: (value: number) => number, from: (share: number) => number}}
   */
  scaleOf(layer) {
    const { black, white, peak } = this.sameWindow && this.images.includes(layer) ? this.first : layer;
    if (this.log && layer.about.kind !== "sampling" && layer.about.kind !== "share") {
      return {
        to: (value) => 1 + Math.log10(Math.abs(value) / peak) / decades,
        from: (share) => peak * 10 ** ((share - 1) * decades),
      };
    }
    return { to: (value) => (value - black) / (white - black), from: (share) => black + share * (white - black) };
  }

  /**
   * Returns the values at the two ends of a layer's window.
   * @param {Layer} layer
   */
  rangeOf(layer) {
    const { level, width } = this.windowOf(layer);
    return [level - width / 2, level + width / 2].map(this.scaleOf(layer).from);
  }

  /**
   * @param {Layer} layer
   * @param {number} black
   * @param {number} white
   */
  setRange(layer, black, white) {
    const [low, high] = [this.log ? Math.max(black, white / 1e9) : black, white].map(this.scaleOf(layer).to);
    if (high > low && Number.isFinite(high - low)) {
      Object.assign(this.windowOf(layer), { level: (low + high) / 2, width: high - low });
    }
  }

  /** Fits the windows to the present plane of the first image shown, and of the error and the noise. */
  async fitWindows() {
    const shown = this.pictures.filter((layer) => !this.hidden.has(layer) && layer.about.kind !== "share");
    for (const layer of shown.reverse()) {
      const { values } = await layer.section(layer.y, layer.x, this.cursor);
      const sorted = values.filter((value) => (this.log ? value > 0 : !Number.isNaN(value))).sort();
      const outliers = Math.floor(0.003 * sorted.length);
      this.setRange(layer, sorted[outliers], sorted[sorted.length - 1 - outliers]);
    }
  }
}
