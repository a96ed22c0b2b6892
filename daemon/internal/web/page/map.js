// The testbed from above, as far as positions are known.

import { $, html, svg, update } from "./dom.js";

const PADDING = 30;
const MAX_HEIGHT = 330;
const MIN_HEIGHT = 140;
const MAX_GLOWS = 30;
const LABEL = { height: 13, perLetter: 6.3, letters: 18 };

// The shapes of the sites, around the origin, by their name in the legend.
const shapes = {
  transmitter: () => svg("circle", { class: "transmitter", r: 4.5 }),
  receiver: () => svg("circle", { class: "receiver", r: 3.5 }),
  monitor: () => svg("rect", { class: "monitor", x: -4, y: -4, width: 8, height: 8 }),
  protected: () => svg("path", { class: "guarded", d: "M0-6.5 6.5 0 0 6.5-6.5 0z" }),
  primary: () => svg("path", { class: "source", d: "M0-7 6.5 5h-13z" }),
};

function sitesOf(view) {
  const links = new Map(view.links.map((link) => [link.name, link]));
  const radios = view.radios.map(({ name, role, link: linkName, position }) => {
    const link = links.get(linkName);
    const style = link?.transmitting ? view.colourOf(link.channel) : "off";
    const label = { transmitter: linkName, monitor: name }[role];
    return { kind: role, name, label, position, style, link: linkName, glow: role === "transmitter" && link?.transmitting && links.size <= MAX_GLOWS && glowOf(link) };
  });
  // A receiver that is protected on several channels is drawn once, active if it is on any.
  const receivers = new Map(view.protected.toSorted((a, b) => a.active - b.active).map((p) => [p.name, p]));
  return [
    ...view.primaries.map(({ name, position, on }) => ({ kind: "primary", name, label: name, position, style: on ? "on" : "off", glow: on && 22 })),
    ...[...receivers.values()].map(({ name, position, active }) => ({ kind: "protected", name, label: name, position, style: active ? "active" : "off" })),
    ...radios,
  ].filter((site) => site.position && site.kind in shapes);
}

// The glow grows with the power in dBm. It is no range.
const glowOf = (link) => Math.min(Math.max(20 + link.power_dbm / 2.5, 7), 26);

/** Fits the sites into a width at one scale for both axes, with y upwards. */
function project(sites, width) {
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const [west, east] = extent(sites.map((site) => site.position.x_m));
  const [south, north] = extent(sites.map((site) => site.position.y_m));
  const fit = Math.min((width - 2 * PADDING) / (east - west), (MAX_HEIGHT - 2 * PADDING) / (north - south));
  const scale = Number.isFinite(fit) && fit > 0 ? fit : 20;
  const height = Math.round(Math.max((north - south) * scale + 2 * PADDING, MIN_HEIGHT));
  const x = (metres) => width / 2 + (metres - (west + east) / 2) * scale;
  const y = (metres) => height / 2 - (metres - (south + north) / 2) * scale;
  return { width, height, scale, x, y };
}

function grid({ width, height, scale, x, y }) {
  const decade = 10 ** Math.floor(Math.log10(36 / scale));
  const step = [1, 2, 5, 10].map((n) => n * decade).find((metres) => metres * scale >= 36);
  const pitch = step * scale;
  let d = "";
  for (let at = ((x(0) % pitch) + pitch) % pitch; at < width; at += pitch) d += `M${Math.round(at) + 0.5} 0v${height}`;
  for (let at = ((y(0) % pitch) + pitch) % pitch; at < height; at += pitch) d += `M0 ${Math.round(at) + 0.5}h${width}`;
  return { lines: svg("path", { class: "floor", d }), metres: Number(step.toPrecision(1)) };
}

/** Returns points along the start of a link's line, which its label is to keep off. */
function start({ from, to }) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  return [15, 25].filter((at) => at < length).map((at) => ({ x: from.x + ((to.x - from.x) * at) / length, y: from.y + ((to.y - from.y) * at) / length }));
}

/** Gives each label the first place around its site that is free. One that finds none is left to the tooltip. */
function labels(sites, links, { width, height }) {
  const taken = [...sites, ...links.flatMap(start)].map(({ x, y }) => ({ x: x - 5, y: y - 5, w: 10, h: 10 }));
  const overlap = (a, b) => a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h;
  const free = (box) => box.x >= 0 && box.y >= 0 && box.x + box.w <= width && box.y + box.h <= height && !taken.some((other) => overlap(box, other));
  return sites.filter((site) => site.label).map(({ x, y, label }) => {
    const letters = [...label];
    const text = letters.length > LABEL.letters ? `${letters.slice(0, LABEL.letters - 1).join("")}…` : label;
    const [w, h] = [Math.min(letters.length, LABEL.letters) * LABEL.perLetter, LABEL.height];
    const corners = [[x + 9, y - h / 2], [x - w / 2, y + 8], [x - w / 2, y - 8 - h], [x - 9 - w, y - h / 2]];
    const box = corners.map(([left, top]) => ({ x: left, y: top, w, h })).find(free);
    if (!box) return null;
    taken.push(box);
    return svg("text", { x: box.x + w / 2, y: box.y + h - 3, "text-anchor": "middle" }, text);
  });
}

function linksOf(sites) {
  const receivers = new Map(sites.filter((site) => site.kind === "receiver").map((site) => [site.link, site]));
  return sites.filter((site) => site.kind === "transmitter" && receivers.has(site.link)).map((from) => ({ from, to: receivers.get(from.link) }));
}

const path = ({ from, to }) => svg("g", { class: from.style }, svg("line", { class: "link", x1: from.x, y1: from.y, x2: to.x, y2: to.y }));

const marker = ({ kind, name, position, style, glow, x, y }) =>
  svg(
    "g",
    { class: style, transform: `translate(${x} ${y})` },
    svg("title", {}, `${name} at ${position.x_m} m, ${position.y_m} m`),
    glow && svg("circle", { class: "glow", r: glow }),
    shapes[kind](),
  );

const key = (kind) => html("li", {}, svg("svg", { class: "key", width: 14, height: 14, viewBox: "-8 -8 16 16" }, shapes[kind]()), kind);

export function drawMap(view) {
  const known = sitesOf(view);
  // One point alone is no map.
  $("#map").hidden = known.length < 2;
  if (known.length < 2) return;
  const plane = project(known, $("#map .body").clientWidth);
  const sites = known.map((site) => ({ ...site, x: plane.x(site.position.x_m), y: plane.y(site.position.y_m) }));
  const links = linksOf(sites);
  const { lines, metres } = grid(plane);
  update($("#map-note"), `${metres} m grid, links in their channel's colour`);
  update(
    $("#map .body"),
    svg(
      "svg",
      { width: plane.width, height: plane.height, role: "img", "aria-label": "Map of the testbed" },
      lines,
      links.map(path),
      sites.toReversed().map(marker), // primary users and their receivers on top
      labels(sites, links, plane),
    ),
    html("ul", { class: "legend" }, Object.keys(shapes).filter((kind) => sites.some((site) => site.kind === kind)).map(key)),
  );
}
