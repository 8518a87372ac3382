// Each instrument's health, and the way out for the records.

import { h, liveCard } from "./dom.js";
import { words } from "./quantities.js";
import { readingName } from "./readings.js";

const records = (count) => (count === 1 ? "1 record waits" : `${count} records wait`);

function lines({ state, rig }) {
  const found = new Map();
  for (const [name, { quality, problem }] of Object.entries(state.readings)) {
    const instrument = name.startsWith("density.") ? "Density meter" : readingName(name);
    if (quality !== "good") found.set(instrument, ["bad", problem ?? (quality === "stale" ? "No fresh reading" : "Bad reading")]);
    else if (!found.has(instrument)) found.set(instrument, ["good"]);
  }
  const wired = (name) => rig.valves[name]?.manual === false;
  const unknown = Object.keys(state.valves).filter((name) => wired(name) && state.valves[name] === null);
  if (Object.keys(state.valves).some(wired)) {
    found.set("Valves", unknown.length ? ["bad", `State unknown: ${unknown.map(words).join(", ")}`] : ["good"]);
  }
  const { connected, unsent, unstored } = state.outbox;
  found.set("Broker", connected ? ["good", "Connected"] : ["warn", "Not connected. The calibration goes on, and its records are safe on this PC."]);
  found.set("Outbox", [unsent ? "warn" : "good", `${records(unsent)} to be sent${unstored ? `; ${unstored} not yet confirmed by the core` : ""}`]);
  return [...found];
}

export const healthPanel = () =>
  liveCard("health", "Health", lines, (all) =>
    h(
      "ul",
      {},
      all.map(([name, [kind, text]]) =>
        h("li", { class: text && "wide" }, h("strong", { class: kind }, name), h("span", { class: !text && "spoken" }, text ?? "Good")),
      ),
    ),
  );
