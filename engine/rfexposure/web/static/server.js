// Requests to the server, which does all calculating and rounding.

export class Refusal extends Error {
  constructor(diagnostics) {
    super(diagnostics[0].message);
    this.diagnostics = diagnostics;
  }
}

export const refusal = (message, help) => new Refusal([{ message, help, path: [] }]);

export async function request(address, body) {
  const sent = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address, sent).catch(() => {
    throw refusal("The workbench is not running.", "Start rfx serve again, then reload. Your work is kept in this browser.");
  });
  if (response.ok) return response;
  const content = await response.json().catch(() => ({}));
  if (content.diagnostics) throw new Refusal(content.diagnostics);
  throw refusal(`The server answered with error ${response.status}.`, "The terminal that runs rfx serve says more.");
}

export const ask = async (address, body) => (await request(address, body)).json();

/** Runs `attempt`, and hands any refusal's diagnostics to `show`. */
export async function unlessRefused(attempt, show) {
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return show(error.diagnostics);
  }
}

/**
 * A function to call on every keystroke. `job` runs after a pause, never twice at once, and is told by
 * `current()` whether it is still the newest: an answer to older input must not be shown.
 */
export function whenIdle(job, pause) {
  let newest = 0, timer, running = Promise.resolve();
  return () => {
    const own = ++newest, current = () => own === newest;
    clearTimeout(timer);
    timer = setTimeout(() => {
      running = running.then(() => current() && job(current)).catch(reportError);
    }, pause);
  };
}
