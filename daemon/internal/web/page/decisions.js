// The list of decisions, with what each did to which link, and why.

import { $, empty, html, tag, update } from "./dom.js";
import { count, dBm, duration, fixed } from "./format.js";

export const SHOWN_DECISIONS = 40;
const SHOWN_CHANGES = 8;

const tones = { start: "good", raise: "good", lower: "warn", move: "warn", mute: "bad", keep: "idle" };

let drawn; // the list is replaced, never changed, so its identity says whether there is work

export function drawDecisions({ view, decisions }) {
  const elsewhere = !view.zone && decisions.length === 0;
  $("#decisions").hidden = elsewhere;
  $("main").classList.toggle("single", elsewhere);
  if (decisions === drawn) return;
  drawn = decisions;
  update($("#decisions .body"), decisions.length > 0 ? html("ol", {}, decisions.toReversed().map(decision)) : empty("Nothing has been decided yet."));
}

function decision(d) {
  const changes = d.changes ?? [];
  const download = {
    href: `api/v1/decisions/${d.serial}/problem`,
    download: `problem-${d.serial}.json`,
    title: "Download the problem, to replay it with coexistd solve",
    "data-action": "download",
    "data-serial": d.serial,
  };
  return html(
    "li",
    { class: "decision" },
    html("h3", {}, d.cause),
    html(
      "p",
      { class: "meta" },
      html("span", {}, when(d)),
      html("span", {}, `solved in ${duration(d.solve_seconds)}`),
      d.repaired && html("span", { title: "The policy's own plan broke a constraint." }, "repaired"),
      d.replayable && html("a", download, "problem"),
    ),
    html("ul", {}, changes.slice(0, SHOWN_CHANGES).map(change)),
    changes.length > SHOWN_CHANGES && html("small", {}, `and ${count(changes.length - SHOWN_CHANGES, "more link")}`),
  );
}

// A simulation's decisions have no time of day.
function when({ time, uptime_seconds }) {
  if (!time) return `at ${fixed(uptime_seconds, 2)} s`;
  const date = new Date(time);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

const change = (c) =>
  html(
    "li",
    {},
    tag(tones[c.action] ?? "idle", c.action),
    html("p", {}, html("strong", {}, c.link), " ", outcome(c), html("small", {}, c.reason)),
  );

function outcome({ from, to }) {
  if (to.power_dbm === null) return `on ${to.channel}`;
  const power = dBm(to.power_dbm);
  if (from.power_dbm !== null && from.channel !== to.channel) return `${from.channel} → ${to.channel} at ${power}`;
  if (from.power_dbm === null || from.power_dbm === to.power_dbm) return `${power} on ${to.channel}`;
  return `${fixed(from.power_dbm, 1)} → ${power} on ${to.channel}`;
}
