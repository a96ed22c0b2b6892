// Talking to the daemon. Paths are relative, so the page also works behind a proxy's prefix.

const RETRY_MS = 1000;
// The daemon sends five samples a second, so this much silence means that it has gone.
const SILENCE_MS = 5000;
const ANSWER_MS = 10000;

// Unlike the document's URL, location.origin never holds a password, which fetch would refuse.
const endpoint = (path) => new URL(`api/v1/${path}`, location.origin + location.pathname);

/** Returns an endpoint's answer, or throws the daemon's own words. */
export async function call(path, options = {}) {
  const response = await fetch(endpoint(path), { signal: AbortSignal.timeout(ANSWER_MS), ...options }).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (response.ok) return response.json();
  const stated = await response.json().catch(() => ({}));
  throw new Error(stated.error ?? `the daemon answers ${response.status} ${response.statusText}`);
}

export const post = (path, body) => call(path, { method: "POST", body: body && JSON.stringify(body) });

/**
 * Follows the event stream, and returns a function that starts it afresh.
 * `on` has a handler for each event, and these: chooseNode(status) names the
 * node whose spectra to follow, past(history, decisions) comes before the
 * first event, and lost(reason) says that a new attempt is to come.
 */
export function follow(on) {
  let stop = () => {};

  function restart() {
    stop();
    // A browser has six connections to a host. Hidden tabs must leave one for the mute.
    if (!document.hidden) stop = attempt(on, restart);
  }

  document.addEventListener("visibilitychange", restart);
  restart();
  return restart;
}

function attempt(on, retry) {
  let stream, timer;
  let over = false;

  function stop() {
    over = true;
    stream?.close();
    clearTimeout(timer);
  }

  function fail(reason) {
    if (over) return;
    stop();
    on.lost(reason);
    timer = setTimeout(retry, RETRY_MS);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(() => fail("the daemon has fallen silent"), SILENCE_MS);
  }

  async function open() {
    const node = on.chooseNode(await call("status")) ?? "";
    if (over) return;
    const topics = `status,decision,sample${node ? ",spectra" : ""}`;
    stream = new EventSource(endpoint(`events?${new URLSearchParams({ topics, node })}`));
    stream.onerror = () => fail("the event stream has ended or was refused");
    expectMore();

    // The past is fetched once the stream is open, and events wait for it, so nothing falls between the two.
    let waiting = [];
    for (const name of ["hello", ...topics.split(",")]) {
      stream.addEventListener(name, (event) => {
        expectMore();
        const handle = () => on[name](JSON.parse(event.data));
        if (waiting) waiting.push(handle);
        else handle();
      });
    }
    await new Promise((resolve) => (stream.onopen = resolve));
    const [history, { decisions }] = await Promise.all([call(`history?${new URLSearchParams({ node })}`), call("decisions")]);
    if (over) return;
    on.past(history, decisions);
    waiting.forEach((handle) => handle());
    waiting = null;
  }

  open().catch((error) => fail(error.message));
  return stop;
}
