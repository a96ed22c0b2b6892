// The headline figures, and the margin at each protected receiver.

import { $, channelName, estimate, html, svg, update } from "./dom.js";
import { count, dB, kelvin, rate } from "./format.js";

// The gauge runs from this far below the limit to this far above it.
const GAUGE_BELOW_DB = 30;
const GAUGE_ABOVE_DB = 10;

// A plan may use the whole limit, and rounding must not paint that as a breach.
const breached = (receiver) => receiver.margin_db < -0.005;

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
  const total = onAir.reduce((sum, link) => sum + link.rate_bps, 0);
  update(
    $("#tiles"),
    primaryTile(view),
    view.links.length > 0 ? linksTile(view.links, onAir) : tile("Links on air", "None", view.zone ? "no transmitter has joined" : "this host does not transmit", "idle"),
    view.links.length > 0 && tile("Guaranteed rate", [rate(total), estimate(onAir.some((link) => link.estimated))], `from ${count(onAir.length, "link")}`),
    view.protected.length > 0 && marginTile(view),
  );
}

function primaryTile({ channels }) {
  const occupied = channels.filter((channel) => channel.occupied).map((channel) => channel.name);
  if (channels.length === 0) return tile("Primary user", "Unknown", "no channel is being sensed", "idle");
  if (occupied.length === 0) return tile("Primary user", "None heard", `${count(channels.length, "channel")} clear`);
  return tile("Primary user", "Present", `on ${occupied.join(", ")}`, "warn");
}

function linksTile(links, onAir) {
  const perChannel = new Map();
  for (const { channel } of onAir) perChannel.set(channel, (perChannel.get(channel) ?? 0) + 1);
  const spread = [...perChannel].sort().map(([channel, n]) => `${n} on ${channel}`);
  return tile("Links on air", `${onAir.length} of ${links.length}`, spread.join(", ") || "all muted");
}

function marginTile(view) {
  const [least] = view.protected.filter((receiver) => receiver.active).sort((a, b) => a.margin_db - b.margin_db);
  if (!least) return tile("Least margin", "Not in force", "no limit applies now", "idle");
  return tile("Least margin", [dB(least.margin_db), estimate(view.marginEstimated)], `at ${least.name}`, breached(least) ? "bad" : "good");
}

export function drawProtected(view) {
  $("#protected").hidden = view.protected.length === 0;
  update($("#protected .body"), view.protected.map((receiver) => margin(view, receiver)));
}

function margin(view, receiver) {
  const { name, channel, active, margin_db, correction_db } = receiver;
  const modelled = `${kelvin(receiver.temperature_k)} from noise and our links, by the model`;
  return html(
    "div",
    { class: `margin ${!active ? "idle" : breached(receiver) ? "bad" : "good"}` },
    html(
      "p",
      {},
      html("strong", {}, name),
      channelName(view, channel),
      html("span", { class: "toned" }, active ? [dB(margin_db), estimate(view.marginEstimated)] : "not in force"),
    ),
    gauge(active ? -margin_db : null),
    html(
      "small",
      {},
      active ? modelled : "The limit applies only while the channel is occupied",
      correction_db > 0 && `; a monitor has added ${dB(correction_db)}`,
    ),
  );
}

/** Draws a level against the limit, or the limit alone if the level is null. */
function gauge(overLimit) {
  const place = (level) => `${100 * Math.min(Math.max((level + GAUGE_BELOW_DB) / (GAUGE_BELOW_DB + GAUGE_ABOVE_DB), 0.02), 1)}%`;
  const bar = { y: 4, height: 6, rx: 3 };
  return svg(
    "svg",
    { class: "gauge", "aria-hidden": "true" },
    svg("rect", { class: "track", width: "100%", ...bar }),
    overLimit !== null && svg("rect", { class: "level", width: place(overLimit), ...bar }),
    svg("line", { x1: place(0), x2: place(0), y1: 0, y2: 14 }, svg("title", {}, "the limit")),
  );
}
