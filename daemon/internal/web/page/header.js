// The top of the page: who this is, the controls, and whatever is wrong.

import { $, html, update } from "./dom.js";
import { count, duration } from "./format.js";

const SHOWN_DEVICE_FAULTS = 3;

const deviceFaults = { absent: "is not open", failed: "has failed", hung: "does not answer" };

const faults = {
  journal: "writing the journal",
  evidence: "saving IQ",
  state: "storing the mute",
  reload: "reloading the config",
};

export function drawHeader({ view, hello, lost }) {
  document.body.dataset.connection = lost ? "lost" : view ? "live" : "connecting";
  update($("#connection"), lost ? "Offline" : view ? "Live" : "Connecting");
  document.title = `${lost ? "Offline · " : view?.operator_mute ? "Muted · " : ""}coexistd`;
  if (!view) return;
  update($("#identity"), `${identity(view)} · up ${duration(Math.max(view.uptime_seconds, 1))}`);
  update($("#version"), `coexistd ${hello.version}`);
  // The mute is not disabled by a lost stream: a request may well get through.
  const locked = { disabled: Boolean(hello.read_only), title: hello.read_only };
  const toggle = ({ name, on }) =>
    html(
      "button",
      { role: "switch", "aria-checked": String(on), "data-action": "primary", "data-name": name, ...locked },
      html("span", { class: "slider" }),
      view.primaries.length === 1 ? "Primary user" : name,
    );
  update(
    $("#controls"),
    view.primaries.length > 0 && html("div", { class: "switches" }, view.primaries.map(toggle)),
    view.nodes.length > 0 &&
      (view.operator_mute && !lost
        ? html("button", { id: "mute", disabled: true }, "Muted")
        : html("button", { id: "mute", "data-action": "mute", ...locked }, view.fleet ? "Mute this host" : "Mute")),
  );
}

function identity({ fleet, zone, nodes, primaries }) {
  if (nodes.length > 1) return "Simulated air";
  const part = zone ? "coordinator" : fleet?.candidate && "standby coordinator";
  return [nodes[0]?.name, fleet && (part ? `${part} of zone ${fleet.zone}` : `zone ${fleet.zone}`), primaries.length > 0 && "simulated air"].filter(Boolean).join(" · ");
}

const notice = (tone, heading, text, button) =>
  html("div", { class: `notice ${tone}` }, html("p", {}, html("strong", {}, `${heading}. `), text), button);

const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1)}.`;

export function drawNotices({ view, hello, lost, heardAt, failure }) {
  const stale = heardAt ? `Below is the state at ${heardAt.toLocaleTimeString()}; transmitters may still be on air. ` : "";
  update(
    $("#notices"),
    failure && notice("bad", failure.heading, sentence(failure.reason), html("button", { "data-action": "dismiss" }, "Dismiss")),
    lost ? notice("bad", "Connection lost", `${sentence(lost)} ${stale}Trying again…`) : view && troubles(view, hello),
  );
}

function troubles(view, hello) {
  const broken = view.nodes.filter((node) => node.device !== "running");
  const failed = Object.entries(view.faults ?? {}).filter(([, times]) => times > 0);
  const failures = failed.map(([kind, times]) => `${count(times, "failure")} in ${faults[kind] ?? kind}`);
  return [
    view.operator_mute && muteNotice(view, hello),
    view.unhealthy && notice("bad", "Unhealthy", view.unhealthy),
    broken.slice(0, SHOWN_DEVICE_FAULTS).map((node) => notice("bad", `The radio of ${node.name} ${deviceFaults[node.device]}`, sentence(node.silence))),
    view.unready && broken.length === 0 && notice("warn", "Not ready", view.unready),
    view.lacks && notice("warn", "The zone lacks protection", sentence(view.lacks)),
    failed.length > 0 && notice("warn", "Faults since the start", `${failures.join(", ")}. The daemon's log has the causes.`),
    hello.read_only && notice("idle", "View only", sentence(hello.read_only)),
  ];
}

// Unmute is not where Mute was, so that a double click cannot undo a stop.
function muteNotice(view, hello) {
  const doubtful = view.nodes.find((node) => node.transmitting || (node.role === "transmitter" && node.device === "hung"));
  const effect = doubtful ? `${doubtful.name} may still be transmitting.` : "This daemon transmits nothing, and goes on sensing.";
  return notice(
    doubtful ? "bad" : "warn",
    "Muted by the operator",
    view.fleet ? `${effect} The zone's other hosts are not muted by this.` : effect,
    html("button", { id: "unmute", "data-action": "unmute", disabled: Boolean(hello.read_only) }, "Unmute"),
  );
}
