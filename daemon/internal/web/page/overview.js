// The headline figures, and the margin at each protected receiver.

import { $, channelName, estimate, html, quiet, svg, update } from "./dom.js";
import { count, dB, kindName, level, names, rate } from "./format.js";

// The gauge runs from this far below the limit to this far above it.
const GAUGE_BELOW_DB = 30;
const GAUGE_ABOVE_DB = 10;

// A plan may use the whole limit, and rounding must not paint that as a breach.
const ROUNDING_DB = 0.005;

const tile = (label, value, detail, tone = "") =>
  html(
    "div",
    { class: `tile ${tone}` },
    html("h2", {}, label),
    html("p", { class: "value" }, value),
    html("p", { class: "detail", title: detail }, detail),
  );

export function drawTiles(view) {
  const onAir = view.links.filter((link) => link.transmitting);
  const total = (field) => rate(onAir.reduce((sum, link) => sum + link[field], 0));
  update(
    $("#tiles"),
    primaryTile(view),
    view.links.length > 0 ? linksTile(view.links, onAir) : tile("Links on air", "None", view.zone ? "no transmitter has joined" : "this host does not transmit", "idle"),
    view.links.length > 0 && tile("Guaranteed rate", [total("rate_bps"), estimate(onAir.some((link) => link.estimated))], `${total("net_rate_bps")} with quiet periods`),
    view.protected.length > 0 && marginTile(view),
  );
}

function primaryTile({ channels, zone }) {
  const occupied = channels.filter((channel) => channel.occupied);
  if (channels.length === 0) return tile("Primary user", "Unknown", "no channel is being sensed", "idle");
  if (occupied.length === 0) return tile("Primary user", "None heard", `${count(channels.length, "channel")} ${zone ? "clear" : "sensed by this host"}`);
  const heard = occupied.filter((channel) => channel.heard_by.length > 0);
  const on = (some) => `on ${names(some.map((channel) => channel.name))}`;
  if (heard.length === 0) return tile("Primary user", zone ? "Presumed" : "Present", `${on(occupied)}, ${zone ? "heard by no node" : "says the coordinator"}`, "warn");
  const kinds = [...new Set(heard.filter((channel) => channel.kind).map((channel) => kindName(channel.kind)))];
  return tile(kinds.length > 0 ? `Primary user: ${names(kinds)}` : "Primary user", "Present", `${on(heard)}, heard by ${names([...new Set(heard.flatMap((channel) => channel.heard_by))])}`, "warn");
}

function linksTile(links, onAir) {
  const perChannel = new Map();
  for (const { channel } of onAir) perChannel.set(channel, (perChannel.get(channel) ?? 0) + 1);
  const spread = [...perChannel].sort().map(([channel, n]) => `${n} on ${channel}`);
  return tile("Links on air", `${onAir.length} of ${links.length}`, spread.join(", ") || "all muted");
}

/** Returns a receiver's margins: by the model, and as measured if it is. */
function figuresOf(view, receiver) {
  const figure = (basis, margin, estimated, tone) => ({ receiver, basis, margin, estimated, tone: margin < -ROUNDING_DB ? "bad" : tone });
  const figures = [figure("modelled", receiver.margin_db, view.marginEstimated, receiver.basis === "unverified" ? "warn" : "good")];
  if (receiver.basis === "measured") figures.push(figure("measured", receiver.measured_margin_db, view.measurementEstimated, "good"));
  return figures;
}

const precaution = ({ precaution_db }) => (precaution_db > 0 ? `${dB(precaution_db)} kept in hand` : "no precaution");

function marginTile(view) {
  const active = view.protected.filter((receiver) => receiver.active);
  const [least] = active.flatMap((receiver) => figuresOf(view, receiver)).sort((a, b) => a.margin - b.margin);
  if (!least) return tile("Least margin", "Not in force", "no limit applies now", "idle");
  const doubted = active.find((receiver) => receiver.basis === "unverified");
  if (doubted && least.tone !== "bad") return tile("Least margin", "Unverified", `${precaution(doubted)} at ${doubted.name}`, "warn");
  return tile("Least margin", [dB(least.margin), estimate(least.estimated)], `${least.basis} at ${least.receiver.name}`, least.tone);
}

export function drawProtected(view) {
  $("#protected").hidden = view.protected.length === 0;
  update($("#protected .body"), view.protected.map((receiver) => margins(view, receiver)));
}

function margins(view, receiver) {
  const { name, channel, active, basis, temperature_k, correction_db, precaution_db } = receiver;
  const unverified = basis === "unverified";
  const width = view.channels.find((c) => c.name === channel)?.bandwidth_hz;
  return html(
    "div",
    { class: `margin ${active && unverified ? "warn" : "idle"}` },
    html("p", {}, html("strong", {}, name), channelName(view, channel), (!active || unverified) && html("span", { class: "toned" }, active ? "unverified" : "not in force")),
    active && figuresOf(view, receiver).map(figure),
    html(
      "small",
      {},
      active ? `${level(temperature_k, width)} from noise and our links, by the model` : "The limit applies only while the channel is occupied",
      correction_db > 0 && `; a monitor has added ${dB(correction_db)}`,
    ),
    (unverified || precaution_db > 0) && html("small", {}, `Its monitor has not verified every link's loss: ${precaution(receiver)}`),
  );
}

const figure = ({ basis, margin, estimated, tone }) =>
  html("div", { class: `figure ${tone}` }, quiet(basis), gauge(-margin), html("span", { class: "toned" }, dB(margin), estimate(estimated)));

/** Draws a level against the limit. */
function gauge(overLimit) {
  const place = (over) => `${100 * Math.min(Math.max((over + GAUGE_BELOW_DB) / (GAUGE_BELOW_DB + GAUGE_ABOVE_DB), 0.02), 1)}%`;
  const bar = { y: 4, height: 6, rx: 3 };
  return svg(
    "svg",
    { class: "gauge", "aria-hidden": "true" },
    svg("rect", { class: "track", width: "100%", ...bar }),
    svg("rect", { class: "level", width: place(overLimit), ...bar }),
    svg("line", { x1: place(0), x2: place(0), y1: 0, y2: 14 }, svg("title", {}, "the limit")),
  );
}
