// The page's state, what changes it, and when it is drawn.

import { call, follow, post } from "./connection.js";
import { drawDecisions, SHOWN_DECISIONS } from "./decisions.js";
import { $, html, update } from "./dom.js";
import { drawHeader, drawNotices } from "./header.js";
import { drawMap } from "./map.js";
import { drawProtected, drawTiles } from "./overview.js";
import { drawSpectra } from "./spectrum.js";
import { drawLinks, drawRadios } from "./tables.js";
import { drawTemperatures, TEMPERATURE_SECONDS } from "./temperature.js";
import { viewOf } from "./view.js";
import { WATERFALL_SECONDS } from "./waterfall.js";

const state = {
  view: null,
  hello: {},
  node: undefined, // whose spectra are shown
  samples: [],
  spectra: [],
  decisions: [],
  heardAt: null,
  lost: null, // why the connection is down
  failure: null, // of the last thing that the user asked for
};

function drawStatus() {
  drawHeader(state);
  drawNotices(state);
  const { view } = state;
  if (!view) return;
  $("main").hidden = false;
  $("#node-choice").hidden = view.nodes.length < 2;
  update($("#node"), view.nodes.map(({ name }) => html("option", { value: name, selected: name === state.node }, name)));
  drawDecisions(state);
  for (const draw of [drawTiles, drawLinks, drawRadios, drawProtected, drawMap]) draw(view);
}

function drawPlots() {
  if (!state.view) return;
  drawSpectra(state);
  drawTemperatures(state);
}

// However many events arrive in a frame, each part is drawn once.
const due = new Set();

function redraw(...parts) {
  if (due.size === 0) {
    requestAnimationFrame(() => {
      const now = [drawStatus, drawPlots].filter((draw) => due.has(draw));
      due.clear();
      now.forEach((draw) => draw());
    });
  }
  parts.forEach((draw) => due.add(draw));
}

function extend(series, point, seconds) {
  if (series.at(-1)?.uptime_seconds >= point.uptime_seconds) return;
  series.push(point);
  while (series[0].uptime_seconds < point.uptime_seconds - seconds - 1) series.shift();
  redraw(drawPlots);
}

function chooseNode({ nodes }) {
  const preferences = [(node) => node.name === state.node, (node) => node.role === "monitor", () => true];
  return preferences.map((preferred) => nodes?.find(preferred)).find(Boolean)?.name;
}

const reconnect = follow({
  chooseNode: (status) => (state.node = chooseNode(status)),
  past(history, decisions) {
    Object.assign(state, { samples: history.samples, spectra: history.spectra, decisions: decisions.slice(-SHOWN_DECISIONS) });
  },
  hello: (hello) => (state.hello = hello),
  status(status) {
    Object.assign(state, { view: viewOf(status), heardAt: new Date(), lost: null });
    redraw(drawStatus, drawPlots);
    if (chooseNode(status) !== state.node) reconnect(); // a reload has renamed the node
  },
  decision(decision) {
    if (state.decisions.at(-1)?.serial >= decision.serial) return;
    state.decisions = [...state.decisions, decision].slice(-SHOWN_DECISIONS);
    redraw(drawStatus);
  },
  sample: (sample) => extend(state.samples, sample, TEMPERATURE_SECONDS),
  spectra: (spectra) => extend(state.spectra, spectra, WATERFALL_SECONDS),
  lost(reason) {
    state.lost = reason;
    redraw(drawStatus);
  },
});

// Each is the heading for its failure, and what it does.
const actions = {
  mute: ["The mute reports a failure", () => post("mute")],
  unmute: ["The mute was not lifted", () => post("unmute")],
  primary: ["The primary user was not switched", (button) => post("primary", { name: button.dataset.name, on: button.ariaChecked !== "true" })],
  download: ["The problem cannot be downloaded", saveProblem],
  dismiss: ["", () => {}],
};

// Fetched rather than followed, so that a problem that is no longer kept gives a message and not a broken file.
async function saveProblem(link) {
  const problem = await call(`decisions/${link.dataset.serial}/problem`);
  const href = URL.createObjectURL(new Blob([JSON.stringify(problem)], { type: "application/json" }));
  html("a", { href, download: link.download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

document.addEventListener("click", async (event) => {
  const target = event.target.closest("[data-action]");
  if (!target) return;
  event.preventDefault();
  const [heading, act] = actions[target.dataset.action];
  try {
    await act(target);
    state.failure = null;
  } catch (error) {
    state.failure = { heading, reason: error.message };
    scrollTo(0, 0); // the notices are at the top, and a failed mute must be seen
  }
  redraw(drawStatus);
});

$("#node").addEventListener("change", (event) => {
  state.node = event.target.value;
  reconnect();
});

$("#unit").addEventListener("change", () => redraw(drawPlots));

addEventListener("resize", () => redraw(drawStatus, drawPlots));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => redraw(drawPlots));
