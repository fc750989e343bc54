/**
 * These two are the types axis and layerDescription of the Go package.
 * @typedef {{name: string, length: number, step: number, spacing: number, ends: string}} Axis
 * @typedef {object} LayerDescription
 * @property {string} name
 * @property {string} caption
 * @property {"image" | "kspace" | "error" | "noise" | "share" | "sampling"} kind
 * @property {Axis[]} axes
 * @property {number} magnitudeBytes
 * @property {number} phaseBytes
 * @property {number[]} peaks
 * @property {number} bright
 * @property {boolean} complex
 * @property {number} lowest
 */

/**
 * A place, as a share of each axis's length, so that it suits layers of any size.
 * @typedef {Record<string, number>} Place
 */

/**
 * A cut through a layer. Its values are magnitudes, or signed if the layer is real.
 * @typedef {{values: Float64Array, phases: Float32Array}} Section
 */

/**
 * Every so many of the coded pixels of a plane.
 * @typedef {{bytes: Uint8Array, pixels: number, start: number, stride: number}} Run
 */

export const cutShort = "This file is cut short, so some images are missing. Copy it again.";

/** @type {Promise<void> | undefined} */
let pause;

/**
 * Waits until the browser has read the whole of an element.
 * @param {string} id
 */
async function arrivedText(id) {
  for (;;) {
    const found = document.getElementById(id);
    if (found?.nextSibling) return found.textContent;
    if (document.readyState !== "loading") throw new Error(cutShort);
    pause ??= new Promise((resume) => setTimeout(resume, 30)).then(() => {
      pause = undefined;
    });
    await pause;
  }
}

/** @param {string} text */
function fromBase64(text) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(text);
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

/** @param {Uint8Array<ArrayBuffer>} packed */
async function inflate(packed) {
  const source = new ReadableStream({
    start(controller) {
      controller.enqueue(packed);
      controller.close();
    },
  });
  return new Uint8Array(await new Response(source.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
}

/**
 * @param {Axis} axis
 * @param {Place} place
 */
export function indexAlong(axis, place) {
  return Math.min(Math.floor(place[axis.name] * axis.length), axis.length - 1);
}

/** One array of the page. Its planes are decoded when they are first needed. */
export class Layer {
  /** @type {Map<string, Promise<Uint8Array>>} */
  #parts = new Map();

  /**
   * @param {LayerDescription} about
   * @param {number} number
   */
  constructor(about, number) {
    this.about = about;
    this.number = number;
    this.signed = about.lowest < 0 && !about.complex;
    this.peak = about.peaks.reduce((a, b) => Math.max(a, b)) || 1;
    /** The value that is white at first: the peak, unless a few bright pixels would leave the rest dark. */
    this.white = about.bright > 0 && about.bright < 0.85 * this.peak ? about.bright : this.peak;
    this.black = this.signed ? Math.max(about.lowest, -this.white) : 0;
    if (about.kind === "share") [this.black, this.white] = [0, 1];
    /** The digits that the stored values are good for. */
    this.digits = [2, 4, 5][about.magnitudeBytes - 1];
    this.y = about.axes[about.axes.length - 2];
    this.x = about.axes[about.axes.length - 1];
  }

  /** @param {string} name */
  axis(name) {
    return this.about.axes.find((axis) => axis.name === name);
  }

  /**
   * Returns the cut through a place. Rows may be any axis, and columns are y or x.
   * @param {Axis} rows
   * @param {Axis} columns
   * @param {Place} place
   * @returns {Promise<Section>}
   */
  async section(rows, columns, place) {
    const count = rows.length * columns.length;
    const section = { values: new Float64Array(count), phases: new Float32Array(count) };
    if (rows === this.y) {
      const plane = this.#planeAt(place);
      this.#decode(section, this.about.peaks[plane], await this.#run(plane, 0, 1));
      return section;
    }
    const alongX = columns === this.x;
    const index = indexAlong(alongX ? this.y : this.x, place);
    await Promise.all(
      Array.from({ length: rows.length }, async (_, row) => {
        const range = [row * columns.length, (row + 1) * columns.length];
        const line = { values: section.values.subarray(...range), phases: section.phases.subarray(...range) };
        const plane = this.#planeAt({ ...place, [rows.name]: (row + 0.5) / rows.length });
        this.#decode(line, this.about.peaks[plane], await this.#line(plane, alongX, index));
      }),
    );
    return section;
  }

  /** @param {Place} place */
  async valueAt(place) {
    const one = { values: new Float64Array(1), phases: new Float32Array(1) };
    const plane = this.#planeAt(place);
    const pixel = indexAlong(this.y, place) * this.x.length + indexAlong(this.x, place);
    this.#decode(one, this.about.peaks[plane], await this.#run(plane, pixel, 1));
    return { value: one.values[0], phase: one.phases[0] };
  }

  /** @param {Place} place */
  #planeAt(place) {
    return this.about.axes.slice(0, -2).reduce((sum, axis) => sum * axis.length + indexAlong(axis, place), 0);
  }

  /**
   * @param {number} plane
   * @param {number} start
   * @param {number} stride
   * @returns {Promise<Run>}
   */
  async #run(plane, start, stride) {
    return { bytes: await this.#bytes(String(plane)), pixels: this.y.length * this.x.length, start, stride };
  }

  /**
   * Finds a row or a column of a plane. The middle ones are also stored early in the page.
   * @param {number} plane
   * @param {boolean} isRow
   * @param {number} index
   * @returns {Promise<Run>}
   */
  async #line(plane, isRow, index) {
    const width = this.x.length;
    if (index !== Math.floor((isRow ? this.y.length : width) / 2)) {
      return isRow ? this.#run(plane, index * width, 1) : this.#run(plane, index, width);
    }
    const crosses = await this.#bytes("crosses");
    const size = crosses.length / this.about.peaks.length;
    const bytes = crosses.subarray(plane * size, (plane + 1) * size);
    return { bytes, pixels: width + this.y.length, start: isRow ? 0 : width, stride: 1 };
  }

  /**
   * Fills a section. This undoes plane.go.
   * @param {Section} section
   * @param {number} peak
   * @param {Run} run
   */
  #decode({ values, phases }, peak, { bytes, pixels, start, stride }) {
    const { magnitudeBytes, phaseBytes } = this.about;
    const notFinite = 2 ** (8 * magnitudeBytes) - 1;
    const turn = 2 ** (8 * phaseBytes);
    for (let i = 0; i < values.length; i++) {
      let at = start + i * stride;
      let size = 0;
      let angle = 0;
      for (let b = 0; b < magnitudeBytes; b++, at += pixels) size = (size << 8) | bytes[at];
      for (; at < bytes.length; at += pixels) angle = (angle << 8) | bytes[at];
      const root = size === notFinite ? Number.NaN : size / (notFinite - 1);
      values[i] = root * root * (this.signed && angle ? -peak : peak);
      phases[i] = ((angle > turn / 2 ? angle - turn : angle) * 2 * Math.PI) / turn;
    }
  }

  /** @param {string} part */
  #bytes(part) {
    const bytes = this.#parts.get(part) ?? arrivedText(`plane-${this.number}-${part}`).then(fromBase64).then(inflate);
    this.#parts.set(part, bytes);
    return bytes;
  }
}
