// The list of decisions, with what each did to which link, and why.

import { $, empty, html, tag, update } from "./dom.js";
import { count, dBm, duration, fixed } from "./format.js";

export const SHOWN_DECISIONS = 40;
const SHOWN_CHANGES = 8;
const SHOWN_REPAIRS = 2;

const tones = { start: "good", raise: "good", lower: "warn", move: "warn", mute: "bad", keep: "idle" };

let drawn; // the list is replaced, never changed, so its identity says whether there is work

export function drawDecisions({ view, decisions }) {
  update($("#decisions-note"), policyNote(view.zone?.planning));
  const elsewhere = !view.zone && decisions.length === 0;
  $("#decisions").hidden = elsewhere;
  $("main").classList.toggle("single", elsewhere);
  if (decisions === drawn) return;
  drawn = decisions;
  update($("#decisions .body"), decisions.length > 0 ? html("ol", {}, decisions.toReversed().map(decision)) : empty("Nothing has been decided yet."));
}

// A failure that changes nothing for any link makes no decision, so the totals are shown too.
function policyNote({ fallbacks = {}, repaired = 0 } = {}) {
  const causes = Object.entries(fallbacks).filter(([, times]) => times > 0);
  const failures = causes.reduce((sum, [, times]) => sum + times, 0);
  if (failures + repaired === 0) return "Newest first";
  const totals = [failures > 0 && count(failures, "fallback"), repaired > 0 && `${count(repaired, "plan")} repaired`];
  const title = causes.map(([cause, times]) => `${cause}: ${times}`).join(", ");
  return html("span", { class: "policy", title }, `Your policy: ${totals.filter(Boolean).join(", ")}`);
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
    interventions(d).filter(Boolean).map((text) => html("small", { class: "policy", title: text }, text)),
    html("ul", {}, changes.slice(0, SHOWN_CHANGES).map(change)),
    changes.length > SHOWN_CHANGES && html("small", {}, `and ${count(changes.length - SHOWN_CHANGES, "more link")}`),
  );
}

/** Says what became of the plan of the user's own policy, unless it was used as it came. */
function interventions({ fallback, repairs = [] }) {
  const more = repairs.length > SHOWN_REPAIRS ? [`and ${repairs.length - SHOWN_REPAIRS} more`] : [];
  return [
    fallback && `The default solver answered: ${fallback}`,
    repairs.length > 0 && `Repaired: ${[...repairs.slice(0, SHOWN_REPAIRS), ...more].join("; ")}`,
  ];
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
