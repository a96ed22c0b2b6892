// The tables of links and of radios.

import { $, channelName, empty, estimate, html, quiet, tag, update } from "./dom.js";
import { count, dBm, duration, rate } from "./format.js";

/** Makes a table. A column is its title, its class, and a function from an item to its cell. */
function table(items, columns) {
  const cell = (item, [, kind, content], i) => html(i === 0 ? "th" : "td", { class: kind, scope: i === 0 && "row" }, content(item));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, columns.map(([title, kind]) => html("th", { class: kind, scope: "col" }, title)))),
    html("tbody", {}, items.map((item) => html("tr", {}, columns.map((column, i) => cell(item, column, i))))),
  );
}

export function drawLinks(view) {
  $("#links").hidden = view.links.length === 0;
  update(
    $("#links .body"),
    table(view.links, [
      ["Link", "name", (link) => link.name],
      ["Channel", "short", (link) => link.channel && channelName(view, link.channel)],
      ["Power", "number", (link) => (link.transmitting ? [dBm(link.power_dbm), estimate(link.estimated)] : tag("warn", "muted"))],
      ["Guaranteed", "number", (link) => link.transmitting && rate(link.rate_bps)],
      ["With quiet periods", "number net", (link) => link.transmitting && rate(link.net_rate_bps)],
      ["Reason", "prose", (link) => quiet(link.reason)],
    ]),
  );
}

export function drawRadios(view) {
  update($("#radios-note"), view.radios.length > 1 && count(view.radios.length, "node"));
  update(
    $("#radios .body"),
    view.radios.length === 0
      ? empty(view.zone ? "No node has joined the zone yet." : "This host has no radio.")
      : table(view.radios, [
          ["Node", "name", (radio) => radio.name],
          ["Role", "short", (radio) => radio.role],
          ["State", "short", (radio) => tag(...condition(radio))],
          ["Details", "prose", (radio) => quiet(details(radio).filter(Boolean).join(" · "))],
        ]),
  );
}

// Only this process's own nodes have a device. Of the others, the coordinator knows their trouble.
function condition(radio) {
  if (!radio.device) return radio.trouble ? ["warn", "out of service"] : ["good", "in service"];
  if (radio.device !== "running") return ["bad", radio.device];
  if (radio.transmitting) return ["good", "on air"];
  return radio.sensing ? ["idle", "sensing"] : ["warn", "not sensing"];
}

function details(radio) {
  const { device_errors = 0, overflows = 0 } = radio.counters ?? {};
  return [
    radio.silence ?? radio.trouble,
    radio.device_label,
    radio.sample_rate_hz > 0 && `${radio.sample_rate_hz / 1e6} MS/s`,
    radio.estimated && "not calibrated",
    radio.reaction_seconds > 0 && `silent ${duration(radio.reaction_seconds)} after its last clear look`,
    !radio.device && radio.link && `link ${radio.link}`,
    !radio.device && `clock within ${duration(radio.clock_error_seconds)}`,
    device_errors > 0 && count(device_errors, "device error"),
    overflows > 0 && count(overflows, "overflow"),
  ];
}
