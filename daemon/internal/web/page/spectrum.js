// One node's spectrum on each of its channels, with a waterfall under it.

import { $, estimate, update } from "./dom.js";
import { dBm, duration, fixed, megahertz } from "./format.js";
import { arrange, colour, faint, Panel, shade } from "./plot.js";
import { heardBy } from "./view.js";
import { Waterfall } from "./waterfall.js";

// A backup channel can go far longer than this between looks. An older look is
// shown with its age, and leaves the waterfall blank.
const RECENT_SECONDS = 2.5;
const LEAST_RANGE_DB = 25;
const FREQUENCY_STEPS = [1e3, 1e4, 1e5, 1e6, 1e7, 1e8].flatMap((decade) => [decade, 2 * decade, 5 * decade]);

class SpectrumPanel {
  span = [0, 1];
  levels = { low: 0, high: 1 };
  #waterfall = new Waterfall();
  #panel = new Panel({
    height: 132,
    x: { values: (_, ticks) => ticks.map((hertz) => String(Number((hertz / 1e6).toFixed(3)))), incrs: FREQUENCY_STEPS, space: 44 },
    y: { values: (_, ticks) => ticks.map((level) => fixed(level, 0)), incrs: [10, 20, 50, 100] },
    scales: { x: { time: false, range: () => this.span }, y: { range: () => [this.levels.low, this.levels.high] } },
    series: [{}, { stroke: () => colour(this.colour), width: 1.25, points: { show: false } }],
    hooks: { drawClear: [(plot) => this.#shadeBand(plot)] },
    describe: (i) => this.#describe(i),
  });
  element = this.#panel.element;
  plot = this.#panel.plot;

  constructor() {
    this.element.append(this.#waterfall.element);
  }

  #shadeBand(plot) {
    const { center_hz, bandwidth_hz } = this.channel;
    shade(plot, center_hz - bandwidth_hz / 2, center_hz + bandwidth_hz / 2, faint(this.colour, 0.06));
  }

  #describe(i) {
    const [frequencies, levels] = this.plot.data;
    if (levels[i] !== undefined) return `${dBm(levels[i])} at ${fixed(frequencies[i] / 1e6, 2)} MHz`;
    if (levels.length === 0) return "no look yet";
    return this.age > RECENT_SECONDS ? `${duration(this.age)} ago` : `${megahertz(this.channel.bandwidth_hz)} at ${megahertz(this.channel.center_hz)}`;
  }

  show(view, channel, rows, levels, aside) {
    const edges = rows.findLast((row) => row.trace)?.trace.span;
    const span = edges ?? [channel.center_hz - channel.bandwidth_hz / 2, channel.center_hz + channel.bandwidth_hz / 2];
    const latest = rows.at(-1)?.trace;
    Object.assign(this, { channel, levels, span, age: latest?.age, colour: view.colourOf(channel.name) });
    this.#panel.show(view, channel, [latest?.frequencies ?? [], latest?.levels ?? []], aside);
    this.#waterfall.draw(rows.map(({ time, trace }) => ({ time, trace: trace?.age <= RECENT_SECONDS && trace })), span, levels);
  }
}

/** Joins a channel's tunings into one trace. Where they overlap, the one with the nearer centre counts. */
function join(tunings) {
  tunings.sort((a, b) => a.center_hz - b.center_hz);
  const trace = { frequencies: [], levels: [] };
  tunings.forEach(({ center_hz, bandwidth_hz, bins_dbm }, i) => {
    const from = (center_hz + (tunings[i - 1]?.center_hz ?? -Infinity)) / 2;
    const to = (center_hz + (tunings[i + 1]?.center_hz ?? Infinity)) / 2;
    bins_dbm.forEach((level, k) => {
      const frequency = center_hz + bandwidth_hz * ((k + 0.5) / bins_dbm.length - 0.5);
      if (frequency < from || frequency >= to) return;
      trace.frequencies.push(frequency);
      trace.levels.push(level);
    });
  });
  const [first, last] = [tunings[0], tunings.at(-1)];
  const sorted = Float32Array.from(trace.levels).sort();
  return {
    ...trace,
    span: [first.center_hz - first.bandwidth_hz / 2, last.center_hz + last.bandwidth_hz / 2],
    age: Math.max(...tunings.map((tuning) => tuning.age_seconds)),
    median: sorted[sorted.length >> 1],
    peak: sorted.at(-1),
  };
}

// Each event is joined once, and then drawn for as long as it is in the waterfall.
const joined = new WeakMap();

function tracesOf(event) {
  if (!joined.has(event)) {
    const drawn = event.spectra.filter((s) => s.bins_dbm.length > 0);
    const names = new Set(drawn.map((s) => s.channel));
    joined.set(event, new Map([...names].map((name) => [name, join(drawn.filter((s) => s.channel === name))])));
  }
  return joined.get(event);
}

/** Returns one scale for all panels. It spans all that the waterfall shows, so it seldom moves. */
function levelsOf(events) {
  const traces = events.flatMap((event) => [...tracesOf(event).values()]);
  if (traces.length === 0) return { floor: -110, low: -120, high: -80 };
  const floor = traces.reduce((least, trace) => Math.min(least, trace.median), Infinity);
  const peak = traces.reduce((most, trace) => Math.max(most, trace.peak), -Infinity);
  const low = 5 * Math.floor(floor / 5) - 5;
  return { floor, low, high: Math.max(5 * Math.ceil(peak / 5), low + LEAST_RANGE_DB) };
}

const panels = new Map();

export function drawSpectra({ view, node: name, spectra }) {
  const node = view.nodes.find((n) => n.name === name);
  $("#spectrum").hidden = !node;
  if (!node) return;
  update($("#spectrum-note"), "dBm per FFT bin over MHz, while our links are quiet", estimate(node.estimated));
  const channels = heardBy(node);
  arrange($("#spectrum .panels"), panels, channels, () => new SpectrumPanel());
  const levels = levelsOf(spectra);
  for (const own of channels) {
    const channel = view.channels.find((c) => c.name === own.name) ?? own;
    const rows = spectra.map((event) => ({ time: event.uptime_seconds, trace: tracesOf(event).get(channel.name) }));
    panels.get(channel.name).show(view, channel, rows, levels, channel.occupied && !own.occupied && "not heard by this node");
  }
}
