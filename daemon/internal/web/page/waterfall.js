// A channel's recent spectra as rows of colour, the newest at the top.

import { html } from "./dom.js";
import { colour } from "./plot.js";

export const WATERFALL_SECONDS = 20;
const ROWS = 100;
const COLUMNS = 256;
const SHADES = 256;
// A row stays blank if no spectrum came this close before it.
const GAP_SECONDS = 1;

/** Returns the theme's heat colours, spread over SHADES pixels of an ImageData. */
function palette() {
  const stops = colour("heat").split(/\s+/).map((hex) => [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16)));
  const bytes = new Uint8ClampedArray(4 * SHADES).fill(255);
  for (let shade = 0; shade < SHADES; shade++) {
    const place = (shade / SHADES) * (stops.length - 1);
    const [below, above] = stops.slice(Math.floor(place));
    bytes.set(below.map((value, c) => value + (above[c] - value) * (place % 1)), 4 * shade);
  }
  return new Uint32Array(bytes.buffer);
}

export class Waterfall {
  #canvas = html("canvas", { width: COLUMNS, height: ROWS, role: "img", "aria-label": "Waterfall of recent spectra" });
  #image = new ImageData(COLUMNS, ROWS);
  element = html("div", { class: "waterfall" }, this.#canvas, html("span", {}, "now"), html("span", {}, `−${WATERFALL_SECONDS} s`));

  /** Draws rows of {time, trace}, oldest first, across a span of frequencies. */
  draw(rows, [low, high], levels) {
    const shades = palette();
    const pixels = new Uint32Array(this.#image.data.buffer).fill(0);
    // The noise floor sits just above the first colour, so that it has a faint grain.
    const least = levels.floor - 2;
    const shadeOf = (level) => Math.min(Math.max(Math.floor((SHADES * (level - least)) / (levels.high - least)), 0), SHADES - 1);

    let i = rows.length - 1;
    for (let y = 0; y < ROWS && i >= 0; y++) {
      const time = rows.at(-1).time - ((y - 0.5) * WATERFALL_SECONDS) / ROWS;
      while (i >= 0 && rows[i].time > time) i--;
      const trace = i >= 0 && time - rows[i].time < GAP_SECONDS && rows[i].trace;
      if (!trace) continue;
      const { frequencies } = trace;
      for (let x = 0, k = 0; x < COLUMNS; x++) {
        const edge = low + ((x + 1) * (high - low)) / COLUMNS;
        let level = frequencies[k] < edge ? -Infinity : trace.levels[Math.min(k, frequencies.length - 1)];
        for (; frequencies[k] < edge; k++) level = Math.max(level, trace.levels[k]);
        pixels[y * COLUMNS + x] = shades[shadeOf(level)];
      }
    }
    this.#canvas.getContext("2d").putImageData(this.#image, 0, 0);
  }
}
