// Follows the service's events, and finds it again after any break.

import { Refusal, get, noAnswer, request } from "./api.js";

const SILENCE_MS = 2000;
const FIRST_WORD_MS = 6000;
const RETRY_MS = 1000;

/** Calls `on.rig`, `on.state` and `on.trace` as each arrives, and `on.lost` with a Refusal. */
export async function follow(on) {
  for (;;) {
    // A browser has six connections for a site. Hidden tabs give theirs up, so that Stop always has one.
    while (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    const error = await listen(on).catch((error) => error);
    on.lost(error instanceof Refusal ? error : noAnswer());
    if (!document.hidden) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function listen(on) {
  const ending = new AbortController();
  const { signal } = ending;
  const end = () => ending.abort();
  let silence = setTimeout(end, FIRST_WORD_MS);
  document.addEventListener("visibilitychange", end, { signal });
  addEventListener("offline", end, { signal });
  try {
    on.rig(await get("rig", { signal }));
    const reader = (await request("events", { signal })).body.getReader();
    const decoder = new TextDecoder();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      const events = (rest + decoder.decode(chunk.value, { stream: true })).split("\n\n");
      rest = events.pop();
      // After a hitch only the newest of each kind matters.
      const newest = new Map(events.map((event) => event.match(/^event: (\w+)\ndata: (.*)$/s).slice(1)));
      for (const [name, data] of newest) on[name]?.(JSON.parse(data));
      clearTimeout(silence);
      silence = setTimeout(end, SILENCE_MS);
    }
  } finally {
    clearTimeout(silence);
    end();
  }
}
