// Every reading with its unit. One that is stale or bad shows no figure.

import { h, joined, liveCard } from "./dom.js";
import { pounds, quantity, weight, words } from "./quantities.js";

const NAMES = {
  "density.period": "Meter period τ",
  "density.raw": "Density, raw",
  "density.unfactored": "Density, unfactored",
  "density.factored": "Density, factored",
  "density.temperature": "Meter temperature",
  "density.pressure": "Meter pressure",
};

export const readingName = (name) =>
  NAMES[name] ?? (name.startsWith("scale.") ? `Scale ${name.slice(6)}` : words(name));

function tile(name, { value, unit, quality, stable }, { rig, system }) {
  const label = readingName(name);
  if (value === null) return { name, label, quality, text: quality === "stale" ? "Stale" : "Bad" };
  if (!name.startsWith("scale.")) return { name, label, quality, text: quantity(value, unit, system) };
  const note = joined(stable ? "stable" : "moving", system === "USC" && pounds(value));
  return { name, label, quality, text: weight(value, rig.scales[name.slice(6)]), note };
}

export function readingsPanel() {
  const pick = (live) => {
    const tiles = Object.entries(live.state.readings).map(([name, shown]) => tile(name, shown, live));
    return tiles.length > 0 && tiles;
  };
  return liveCard("readings", "Readings", pick, (tiles) =>
    h(
      "dl",
      { class: "facts" },
      tiles.map(({ name, label, quality, text, note }) =>
        h(
          "div",
          { class: `quality-${quality}`, "data-reading": name },
          h("dt", {}, label),
          h("dd", {}, text.replace("\u00a0", " "), note && h("small", {}, note)),
        ),
      ),
    ),
  );
}
