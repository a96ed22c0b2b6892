// What the plots share: their colours, their axes, and a panel for each channel.

import { channelName, html, tag, update } from "./dom.js";

// parts.css gives the waterfall the same margins.
const LEFT_MARGIN = 46;
const RIGHT_MARGIN = 16;

/** Returns a colour of the present theme. Plots ask at each draw, and so follow a change of theme. */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Returns a colour of the theme with an opacity from 0 to 1. */
export const faint = (name, opacity) => colour(name) + Math.round(opacity * 255).toString(16).padStart(2, "0");

const axis = () => ({
  font: `11px ${getComputedStyle(document.body).fontFamily}`,
  stroke: () => colour("quiet"),
  grid: { stroke: () => colour("grid"), width: 1 },
  ticks: { show: false },
  gap: 4,
});

function stateOf(view, { clipped, occupied }) {
  if (clipped) return tag("bad", "clipped");
  if (occupied) return tag("warn", "occupied");
  // Only the coordinator knows that no other host hears a primary user.
  return tag("idle", view.zone ? "clear" : "not heard here");
}

/** A Panel is one channel's caption and plot. */
export class Panel {
  #title = html("div", { class: "title" });
  #reading = html("span", { class: "reading" });
  element = html("div", { class: "panel" }, html("div", { class: "caption" }, this.#title, this.#reading));

  /** describe(index) says in words what is at a point, or by default when index is null. */
  constructor({ height, x, y, describe, ...options }) {
    const read = (plot) => update(this.#reading, describe(plot.cursor.idx ?? null));
    this.plot = new uPlot(
      {
        width: 300,
        height,
        padding: [8, RIGHT_MARGIN, 0, 0],
        legend: { show: false },
        cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
        axes: [{ ...axis(), size: 22, space: 56, ...x }, { ...axis(), size: LEFT_MARGIN, space: 24, ...y }],
        ...options,
        hooks: { ...options.hooks, setCursor: [read], draw: [read] },
      },
      options.series.map(() => []),
      this.element,
    );
  }

  /** aside, if given, follows the channel's state. */
  show(view, channel, data, aside) {
    update(this.#title, html("h3", {}, channelName(view, channel.name)), stateOf(view, channel), aside && html("span", { class: "aside", title: aside }, aside));
    const width = this.element.clientWidth;
    if (width !== this.plot.width) this.plot.setSize({ width, height: this.plot.height });
    this.plot.setData(data);
  }
}

/** Makes the panels in a container match a list of channels. `panels` holds them by name. */
export function arrange(container, panels, channels, create) {
  const names = channels.map((channel) => channel.name);
  if (JSON.stringify(names) === JSON.stringify([...panels.keys()])) return;
  panels.forEach((panel) => panel.plot.destroy());
  panels.clear();
  names.forEach((name) => panels.set(name, create()));
  container.replaceChildren(...[...panels.values()].map((panel) => panel.element));
}

/** Fills the full height of a plot between two values of x. */
export function shade(plot, from, to, fill) {
  const { left, top, width, height } = plot.bbox;
  const [x0, x1] = [from, to].map((x) => Math.min(Math.max(plot.valToPos(x, "x", true), left), left + width));
  plot.ctx.save();
  plot.ctx.fillStyle = fill;
  plot.ctx.fillRect(x0, top, x1 - x0, height);
  plot.ctx.restore();
}
