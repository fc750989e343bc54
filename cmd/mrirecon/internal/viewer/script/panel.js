import { colour, paletteOf, showsPhase } from "./colours.js";
import { contextOf, element, formatNumber } from "./dom.js";
import { indexAlong } from "./layer.js";

/** @import { Axis, Layer, Place, Section } from "./layer.js" */
/** @import { State } from "./state.js" */

/**
 * The length of an axis in millimetres. One of unknown spacing gets that of x.
 * @param {Layer} layer
 * @param {Axis} axis
 */
export function extent(layer, axis) {
  const known = layer.x.spacing && layer.y.spacing;
  return axis.length * (known ? axis.spacing || layer.x.spacing * axis.step : axis.step);
}

/** One cut through one layer, with its caption and its colour bar. */
export class Panel {
  canvas = element("canvas", { className: "picture", role: "img" });
  #pixels = element("canvas");
  #bar = element("canvas", { width: 256, height: 1 });
  #low = element("span");
  #high = element("span");
  /** @type {{through: string, section: Section} | undefined} */
  #cut;

  /**
   * @param {State} state
   * @param {Layer} layer
   * @param {Axis} rows
   * @param {Axis} columns
   */
  constructor(state, layer, rows, columns) {
    this.state = state;
    this.layer = layer;
    this.rows = rows;
    this.columns = columns;
    /** The mask lies in k-space, so it shares neither the zoom nor the cursor. */
    this.linked = layer.about.kind !== "sampling";
    /** A cut across the planes has the head at the top. */
    this.flipped = rows !== layer.y && state.depth?.ends === "IS";
    const { name, caption } = layer.about;
    const detail = rows === layer.y ? caption : `${rows.name} and ${columns.name}`;
    this.canvas.ariaLabel = `${name}, ${rows.name} by ${columns.name}`;
    this.figure = element(
      "figure",
      {},
      element("figcaption", { title: `${name} ${detail}` }, element("b", {}, name), detail),
      this.canvas,
    );
    if (this.linked) this.figure.append(element("div", { className: "legend" }, this.#low, this.#bar, this.#high));
  }

  /** Returns where the whole cut lies on the canvas, in CSS pixels. Its height is negative if it is flipped. */
  frame() {
    const { state, layer, rows, columns, canvas } = this;
    const depth = state.planes && state.depth && layer.axis(state.depth.name);
    const widest = Math.max(extent(layer, layer.x), depth ? extent(layer, layer.y) : 0);
    const tallest = Math.max(extent(layer, layer.y), depth ? extent(layer, depth) : 0);
    const scale = Math.min(canvas.clientWidth / widest, canvas.clientHeight / tallest) * (this.linked ? state.zoom : 1);
    const width = scale * extent(layer, columns);
    const height = scale * extent(layer, rows) * (this.flipped ? -1 : 1);
    const [across, down] = this.linked ? [state.centre[columns.name], state.centre[rows.name]] : [0.5, 0.5];
    return {
      left: canvas.clientWidth / 2 - across * width,
      top: canvas.clientHeight / 2 - down * height,
      width,
      height,
    };
  }

  /**
   * Returns the place under the mouse, along the panel's two axes, if that is within the image.
   * @param {MouseEvent} event
   * @returns {Place | undefined}
   */
  placeOf(event) {
    const { left, top, width, height } = this.frame();
    const [across, down] = [(event.offsetX - left) / width, (event.offsetY - top) / height];
    if (Math.min(across, down) < 0 || Math.max(across, down) >= 1) return undefined;
    return { [this.columns.name]: across, [this.rows.name]: down };
  }

  async draw() {
    const { state, layer, rows, columns, canvas } = this;
    const others = layer.about.axes.filter((axis) => axis !== rows && axis !== columns);
    const through = others.map((axis) => indexAlong(axis, state.cursor)).join();
    if (this.#cut?.through !== through)
      this.#cut = { through, section: await layer.section(rows, columns, state.cursor) };
    Object.assign(this.#pixels, { width: columns.length, height: rows.length });
    contextOf(this.#pixels).putImageData(colour(state, layer, this.#cut.section, columns.length), 0, 0);

    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    const context = contextOf(canvas);
    const { left, top, width, height } = this.frame();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.save();
    // Enlarged pixels stay square, which hides no artefact.
    context.imageSmoothingEnabled = width * devicePixelRatio < columns.length || !this.linked;
    context.imageSmoothingQuality = "high";
    context.transform(width, 0, 0, height, left, top);
    context.drawImage(this.#pixels, 0, 0, 1, 1);
    context.restore();
    if (!this.linked) return;
    this.#drawSides(context);
    if (state.planes || state.cursorPlaced) {
      drawCross(context, left + width * state.cursor[columns.name], top + height * state.cursor[rows.name]);
    }
    const range = state.rangeOf(layer).map((value) => formatNumber(value, 3));
    [this.#low.textContent, this.#high.textContent] = showsPhase(state, layer) ? ["−π", "π"] : range;
    contextOf(this.#bar).putImageData(new ImageData(paletteOf(state, layer), 256), 0, 0);
  }

  /**
   * Writes the patient's sides at the edges, where they are known.
   * @param {CanvasRenderingContext2D} context
   */
  #drawSides(context) {
    const margin = 9;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [top, bottom] = this.flipped ? [...this.rows.ends].reverse() : this.rows.ends;
    const [left, right] = this.columns.ends;
    context.save();
    Object.assign(context, {
      font: "12px sans-serif",
      textAlign: "center",
      textBaseline: "middle",
      fillStyle: "#f0b429",
      lineWidth: 3,
      lineJoin: "round",
    });
    for (const [letter = "", x, y] of /** @type {const} */ ([
      [top, width / 2, margin],
      [bottom, width / 2, height - margin],
      [left, margin, height / 2],
      [right, width - margin, height / 2],
    ])) {
      context.strokeText(letter, x, y); // a dark rim, for maps of the letter's own colour
      context.fillText(letter, x, y);
    }
    context.restore();
  }
}

/**
 * Marks a point without covering it.
 * @param {CanvasRenderingContext2D} context
 * @param {number} x
 * @param {number} y
 */
function drawCross(context, x, y) {
  const [gap, reach] = [5, 16];
  context.strokeStyle = "#3ddc97";
  context.beginPath();
  for (const side of [-1, 1]) {
    context.moveTo(x + side * gap, y);
    context.lineTo(x + side * reach, y);
    context.moveTo(x, y + side * gap);
    context.lineTo(x, y + side * reach);
  }
  context.stroke();
}
