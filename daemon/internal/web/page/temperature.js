// Each channel's interference temperature over time, against its limit.

import { $, estimate, html, update } from "./dom.js";
import { fixed, kelvin, kindName, level, milliwatts, names, percent } from "./format.js";
import { arrange, colour, faint, Panel, shade } from "./plot.js";

export const TEMPERATURE_SECONDS = 60;

// Levels span many decades, so the plot holds their logarithms: of kelvin, or of milliwatts.
const scales = {
  kelvin: { linear: (temperature) => temperature, label: (decades) => kelvin(10 ** decades) },
  dBm: { linear: milliwatts, label: (decades) => fixed(10 * decades, 0) },
};

const scale = () => scales[$("#unit").value];

const toDecades = (temperature, channel) => (temperature > 0 ? Math.log10(scale().linear(temperature, channel.bandwidth_hz)) : null);

const line = (name, options) => ({ stroke: () => colour(name), width: 1.5, points: { show: false }, ...options });

class TemperaturePanel {
  decades = [2, 6];
  points = [];
  #panel = new Panel({
    height: 140,
    x: { values: (_, ticks) => ticks.map((t) => (t === 0 ? "now" : `${fixed(t, 0)} s`)), incrs: [10, 15, 20, 30, 60] },
    y: { values: (_, ticks) => ticks.map(scale().label), incrs: [1, 2, 3, 6], space: 18 },
    scales: { x: { time: false, range: [-TEMPERATURE_SECONDS, 0] }, y: { range: () => this.decades } },
    series: [{}, line("bad", { dash: [5 * devicePixelRatio, 4 * devicePixelRatio], width: 1.25 }), line("text", { width: 1.25 }), line("protected", { width: 2 })],
    hooks: { drawClear: [(plot) => this.#shadeOccupied(plot)] },
    describe: (i) => this.#describe(i),
  });
  element = this.#panel.element;
  plot = this.#panel.plot;
  #remarks = html("div", { class: "remarks" });

  constructor() {
    this.element.append(this.#remarks);
  }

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
    const { temperature_k, bandwidth_hz } = this.channel;
    const point = this.points[i];
    if (!point) return level(temperature_k, bandwidth_hz);
    const atReceiver = point.occupied && point.protected_k ? `, protected ${kelvin(point.protected_k)}` : "";
    return `${level(point.temperature_k, bandwidth_hz)}${atReceiver}`;
  }

  show(view, channel, samples, decades) {
    const points = samples.map((sample) => sample.channels.find((c) => c.name === channel.name));
    Object.assign(this, { channel, points, decades });
    this.#panel.show(view, channel, [
      samples.map((sample) => sample.uptime_seconds - samples.at(-1).uptime_seconds),
      points.map((point) => toDecades(point?.limit_k ?? channel.limit_k, channel)),
      points.map((point) => toDecades(point?.temperature_k, channel)),
      // On a clear channel nobody is to be protected, and the figure would only alarm.
      points.map((point) => (point?.occupied ? toDecades(point.protected_k, channel) : null)),
    ]);
    update(this.#remarks, remarks(view, channel).filter(Boolean).map((text) => html("p", {}, text)));
  }
}

function remarks(view, channel) {
  const { limit_k, bandwidth_hz, listened_share, temperature_k, occupied, airTime } = channel;
  const source = occupied ? "the primary user's own signal" : "noise or a foreign signal";
  return [
    `Limit ${level(limit_k, bandwidth_hz)}${listened_share > 0 ? `. Listened to ${percent(listened_share)} of the time.` : ""}`,
    occupied && witnesses(view, channel),
    airTime.length > 0 && `Air time since the radio opened: ${airTime.map(([kind, share]) => `${kindName(kind)} ${percent(share)}`).join(", ")}.`,
    temperature_k > limit_k &&
      `What is heard above the limit is ${source}, since our links are quiet then. The limit binds only what reaches a protected receiver from us.`,
  ];
}

function witnesses(view, { heard_by, duty, kind }) {
  if (heard_by.length > 0) return `Primary user${kind ? ` (${kindName(kind)})` : ""} heard by ${names(heard_by)}${duty > 0 ? `, and on about ${percent(duty)} of the time` : ""}.`;
  if (!view.zone) return "The coordinator says that it is occupied. This host hears no primary user.";
  return "No node hears a primary user. One is presumed while a monitor is missing, or until the channel is sensed after a neighbour's was heard.";
}

/** Returns one scale for all panels, with room around the limits. */
function decadesOf(channels, samples) {
  const shown = new Map(channels.map((channel) => [channel.name, channel]));
  let [least, most] = [Infinity, -Infinity];
  for (const c of [...channels, ...samples.flatMap((sample) => sample.channels)].filter(({ name }) => shown.has(name))) {
    for (const temperature of [c.limit_k, c.temperature_k, c.occupied && c.protected_k]) {
      const decades = toDecades(temperature, shown.get(c.name));
      if (decades !== null) [least, most] = [Math.min(least, decades), Math.max(most, decades)];
    }
  }
  return [Math.floor(2 * least - 0.5) / 2, Math.ceil(2 * most + 0.5) / 2];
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
