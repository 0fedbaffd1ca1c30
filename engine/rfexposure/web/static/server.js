// Requests to the server, which does all calculating and rounding.

const TOKEN = "rfexposure.token";

// The token is kept where only this port's pages can read it, which a cookie is not, and is taken out of the address.
const opened = new URL(location.href), given = opened.searchParams.get("token");
if (given) {
  try {
    localStorage.setItem(TOKEN, given);
    opened.searchParams.delete("token");
    history.replaceState(null, "", opened);
  } catch {
    // With storage turned off it stays in the address.
  }
}

/** Read for each request, so that after a restart a tab with unsaved work takes the token from a newer one. */
function token() {
  try {
    return localStorage.getItem(TOKEN) ?? given;
  } catch {
    return given;
  }
}

export const USER = "rfexposure.user";
let typedName = "";

/** Who the folder's history names. Empty until it is given. */
export function userName() {
  try {
    return localStorage.getItem(USER) ?? typedName;
  } catch {
    return typedName;
  }
}

export function setUserName(name) {
  typedName = name.toWellFormed();
  try {
    localStorage.setItem(USER, typedName);
  } catch {
    // With storage turned off it lasts until a reload.
  }
}

export class Refusal extends Error {
  constructor(diagnostics, status) {
    super(diagnostics[0].message);
    Object.assign(this, { diagnostics, status });
  }
}

export const refusal = (message, help) => new Refusal([{ message, help, path: [] }]);

function unreachable(error) {
  if (error.name === "AbortError") throw error;
  throw refusal("The workbench is not running.", "Start rfx serve again, and open the address that it prints. What you typed here is not lost.");
}

/** Aborting `signal` also stops the server's work on the request. */
export async function request(address, body, { signal } = {}) {
  const headers = { "Rfx-User": encodeURIComponent(userName()), ...(token() && { Authorization: `Bearer ${token()}` }), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(address, { headers, signal, ...(body && { method: "POST", body: JSON.stringify(body) }) }).catch(unreachable);
  if (response.ok) return response;
  const content = await response.json().catch(() => ({}));
  if (content.diagnostics) throw new Refusal(content.diagnostics, response.status);
  throw refusal(`The server answered with error ${response.status}.`, "The terminal that runs rfx serve says more.");
}

export const ask = async (...question) => (await request(...question)).json();

/** Each line of an answer that comes in parts, as JSON. */
export async function* askInParts(...question) {
  const reader = (await request(...question)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(unreachable);
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

/** Runs `attempt`, and hands any refusal's diagnostics to `show`. */
export async function unlessRefused(attempt, show) {
  try {
    return await attempt();
  } catch (error) {
    if (error.name === "AbortError") return undefined;
    if (!(error instanceof Refusal)) throw error;
    return show(error.diagnostics);
  }
}

/**
 * A function to call on every keystroke. `job` runs after a pause, never twice at once, and is told by
 * `current()` whether it is still the newest: an answer to older input must not be shown. Its second argument
 * is a signal for its requests, which is aborted once it is not.
 */
export function whenIdle(job, pause) {
  let newest = 0, timer, controller, running = Promise.resolve();
  return () => {
    const own = ++newest, current = () => own === newest;
    clearTimeout(timer);
    controller?.abort();
    const { signal } = (controller = new AbortController());
    timer = setTimeout(() => {
      running = running.then(() => current() && job(current, signal)).catch((error) => signal.aborted || reportError(error));
    }, pause);
  };
}
