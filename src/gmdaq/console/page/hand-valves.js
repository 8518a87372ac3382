// Single valves for venting and wetting down. Each stays open only while this page is in view and asks for it.

import { post, route } from "./api.js";
import { button, h, liveCard } from "./dom.js";
import { words } from "./quantities.js";
import { reporting } from "./top.js";

const RENEW_MS = 400;
const held = new Set();

async function open(name) {
  await post(route`valves/${name}`, { on: true });
  if (name !== "four_way") held.add(name);
}

function shut(name) {
  held.delete(name);
  return post(route`valves/${name}`, { on: false }, { keepalive: true });
}

function letGo() {
  for (const name of held) shut(name).catch(() => {});
}

setInterval(() => {
  if (document.hidden) return letGo();
  for (const name of held) post(route`valves/${name}/hold`).catch(() => held.delete(name));
}, RENEW_MS);
addEventListener("pagehide", letGo);
addEventListener("hashchange", letGo);
document.addEventListener("visibilitychange", letGo);

function pick({ state, operator }) {
  return operator && state.hand_valves.length > 0 && state.hand_valves.map((name) => [name, Boolean(state.valves[name])]);
}

function toggle(name, on) {
  const [yes, no] = name === "four_way" ? ["out", "back"] : ["open", "shut"];
  const label = [words(name), h("small", {}, on ? yes : no)];
  return button(label, () => reporting(on ? shut(name) : open(name)), { "aria-pressed": String(on), "data-valve": name });
}

export function handValvesPanel() {
  const panel = liveCard("valves", "Vent and wet down", pick, (valves) => [
    h("p", {}, "One valve at a time: tap to open, tap again to shut. It shuts by itself when this page is closed, hidden or cut off."),
    h("div", { class: "buttons small" }, valves.map(([name, on]) => toggle(name, on))),
  ]);
  return {
    element: panel.element,
    show(live) {
      const focused = panel.element.querySelector(":focus")?.dataset.valve;
      panel.show(live);
      if (focused) panel.element.querySelector(`[data-valve="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
    },
  };
}
