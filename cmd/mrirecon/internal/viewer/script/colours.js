/** @import { Layer, Section } from "./layer.js" */
/** @import { State } from "./state.js" */

/**
 * Returns 256 colours that pass evenly through the given ones, as the bytes of an ImageData.
 * @param {number[][]} stops
 */
function palette(...stops) {
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let i = 0; i < 256; i++) {
    const along = (i / 255) * (stops.length - 1);
    const before = Math.min(Math.floor(along), stops.length - 2);
    for (let channel = 0; channel < 3; channel++) {
      const [from, to] = [stops[before][channel], stops[before + 1][channel]];
      bytes[4 * i + channel] = from + (to - from) * (along - before);
    }
  }
  return bytes;
}

const greys = palette([0, 0, 0], [255, 255, 255]);
const heat = palette([0, 0, 0], [85, 15, 110], [190, 55, 85], [250, 140, 10], [255, 255, 170]);
const shares = palette([68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]);
const hues = palette([60, 40, 110], [60, 140, 230], [235, 235, 235], [230, 110, 50], [60, 40, 110]);
const notFiniteColour = [255, 0, 255, 255];

/**
 * @param {State} state
 * @param {Layer} layer
 */
export function showsPhase(state, layer) {
  return state.phase && layer.about.complex;
}

/**
 * @param {State} state
 * @param {Layer} layer
 */
export function paletteOf(state, layer) {
  if (showsPhase(state, layer)) return hues;
  if (layer.about.kind === "share") return shares;
  return layer.about.kind === "error" || layer.about.kind === "noise" ? heat : greys;
}

/**
 * Colours a section. A phase fades to black where there is too little signal for it to mean much.
 * @param {State} state
 * @param {Layer} layer
 * @param {Section} section
 * @param {number} columns
 */
export function colour(state, layer, { values, phases }, columns) {
  const fullyLit = 0.15;
  const picture = new ImageData(columns, values.length / columns);
  const pixels = picture.data;
  const colours = paletteOf(state, layer);
  const phase = showsPhase(state, layer);
  const { to } = state.scaleOf(layer);
  const { level, width } = state.windowOf(layer);
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) {
      pixels.set(notFiniteColour, 4 * i);
      continue;
    }
    const share = Math.min(Math.max((to(values[i]) - level) / width + 0.5, 0), 1);
    const entry = 4 * Math.round(255 * (phase ? phases[i] / (2 * Math.PI) + 0.5 : share));
    const light = phase ? Math.min(share / fullyLit, 1) : 1;
    pixels[4 * i] = light * colours[entry];
    pixels[4 * i + 1] = light * colours[entry + 1];
    pixels[4 * i + 2] = light * colours[entry + 2];
    pixels[4 * i + 3] = 255;
  }
  return picture;
}
