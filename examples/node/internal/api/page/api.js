// Calls the node. An error has a status if the node refused, and none if it did not answer.

// A node that is paused takes a connection and then says nothing, so every call has a limit.
// The node itself gives its peers 30 seconds.
const longestSeconds = 35;

export async function call(route, { method = "GET", body, signal, seconds = longestSeconds } = {}) {
  const limit = new AbortController(), stop = () => limit.abort(), timer = setTimeout(stop, 1000 * seconds);
  signal?.addEventListener("abort", stop);
  let response, answer;
  try {
    response = await fetch(`v1/${route}`, { method, signal: limit.signal, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    answer = await response.json();
  } catch {
    throw new Error("the node does not answer");
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// Asks a route again and again, until stop is called. Each poll fails by itself, so one that
// is slow or refused holds up no other. If the node is silent the last answer stays, beside
// the error; if it refuses, that answer is no longer true and goes.
export function poll(route, { pauseSeconds, seconds }, changed) {
  const ended = new AbortController(), state = { stop: () => ended.abort() };
  (async function ask() {
    if (ended.signal.aborted) return;
    try {
      Object.assign(state, { data: await call(route, { signal: ended.signal, seconds }), error: undefined, time: Date.now() });
    } catch (error) {
      Object.assign(state, { data: error.status ? undefined : state.data, error });
    }
    setTimeout(ask, 1000 * pauseSeconds);
    if (!ended.signal.aborted) changed();
  })();
  return state;
}
