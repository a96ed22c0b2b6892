// Each channel's interference temperature over time, against its limit.

import { $, estimate, update } from "./dom.js";
import { asPower, fixed, kelvin } from "./format.js";
import { arrange, colour, faint, Panel, shade } from "./plot.js";

export const TEMPERATURE_SECONDS = 60;

// Temperatures span many decades, so the plot holds their logarithms.
const toDecades = (temperature) => (temperature > 0 ? Math.log10(temperature) : null);

const line = (name, options) => ({ stroke: () => colour(name), width: 1.5, points: { show: false }, ...options });

class TemperaturePanel {
  decades = [2, 6];
  points = [];
  #panel = new Panel({
    height: 140,
    x: { values: (_, ticks) => ticks.map((t) => (t === 0 ? "now" : `${fixed(t, 0)} s`)), incrs: [10, 15, 20, 30, 60] },
    y: { values: (_, ticks) => ticks.map((decades) => kelvin(10 ** decades)), incrs: [1, 2, 3, 6], space: 18 },
    scales: { x: { time: false, range: [-TEMPERATURE_SECONDS, 0] }, y: { range: () => this.decades } },
    series: [{}, line("bad", { dash: [5 * devicePixelRatio, 4 * devicePixelRatio], width: 1.25 }), line("text", { width: 1.25 }), line("protected", { width: 2 })],
    hooks: { drawClear: [(plot) => this.#shadeOccupied(plot)] },
    describe: (i) => this.#describe(i),
  });
  element = this.#panel.element;
  plot = this.#panel.plot;

  #shadeOccupied(plot) {
    const [times] = plot.data;
    let since = null;
    times.forEach((time, i) => {
      const occupied = this.points[i]?.occupied;
      if (occupied) since ??= time;
      if (since !== null && (!occupied || i === times.length - 1)) {
        shade(plot, since, time, faint("primary", 0.13));
        since = null;
      }
    });
  }

  #describe(i) {
    const { temperature_k, limit_k, bandwidth_hz } = this.channel;
    const point = this.points[i];
    if (!point) return `${kelvin(temperature_k)}, limit ${kelvin(limit_k)}`;
    const atReceiver = point.occupied && point.protected_k ? `, protected ${kelvin(point.protected_k)}` : "";
    return `${kelvin(point.temperature_k)} (${asPower(point.temperature_k, bandwidth_hz)})${atReceiver}`;
  }

  show(view, channel, samples, decades) {
    const points = samples.map((sample) => sample.channels.find((c) => c.name === channel.name));
    Object.assign(this, { channel, points, decades });
    this.#panel.show(view, channel, [
      samples.map((sample) => sample.uptime_seconds - samples.at(-1).uptime_seconds),
      points.map((point) => toDecades(point?.limit_k ?? channel.limit_k)),
      points.map((point) => toDecades(point?.temperature_k)),
      // On a clear channel nobody is to be protected, and the figure would only alarm.
      points.map((point) => (point?.occupied ? toDecades(point.protected_k) : null)),
    ]);
  }
}

/** Returns one scale for all panels, with room around the limits. */
function decadesOf(channels, samples) {
  let [least, most] = [Infinity, -Infinity];
  for (const c of [...channels, ...samples.flatMap((sample) => sample.channels)]) {
    for (const temperature of [c.limit_k, c.temperature_k, c.occupied && c.protected_k]) {
      if (temperature > 0) [least, most] = [Math.min(least, temperature), Math.max(most, temperature)];
    }
  }
  return [Math.floor(2 * toDecades(least) - 0.5) / 2, Math.ceil(2 * toDecades(most) + 0.5) / 2];
}

const panels = new Map();

export function drawTemperatures({ view, samples }) {
  update($("#temperature-note"), view.radios.length > 1 && "The most at any node", estimate(view.hearingEstimated));
  $("#protected-key").hidden = view.protected.length === 0;
  arrange($("#temperature .panels"), panels, view.channels, () => new TemperaturePanel());
  const now = samples.at(-1)?.uptime_seconds ?? view.uptime_seconds;
  const shown = samples.filter((sample) => sample.uptime_seconds > now - TEMPERATURE_SECONDS);
  // An empty first sample lets the limit span the plot before there is a past.
  shown.unshift({ uptime_seconds: now - TEMPERATURE_SECONDS, channels: [] });
  const decades = decadesOf(view.channels, shown);
  for (const channel of view.channels) panels.get(channel.name).show(view, channel, shown, decades);
}
