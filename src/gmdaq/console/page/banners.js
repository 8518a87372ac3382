// A banner for each failed instrument, each void pass and each warning.

import { button, h, redraws } from "./dom.js";
import { instruments } from "./health.js";
import { passName } from "./quantities.js";

export function bannersPanel() {
  const read = new Set();
  const pick = (live) => {
    const { state } = live;
    const failed = instruments(live)
      .filter(([, problem]) => problem)
      .map(([name, problem]) => [`${state.passes.length} ${name}`, "bad", `${name}.`, problem]);
    const voids = state.passes
      .filter((pass) => pass.status === "void")
      .map((pass) => [pass.id, "bad", `${passName(pass, state.job?.procedure)} is void.`, pass.void_reason?.text]);
    const warnings = [...state.warnings, ...(state.passes.at(-1)?.warnings ?? [])].map(({ text }) => [
      `${state.job?.calibration} ${text}`,
      "warn",
      "Warning.",
      text,
    ]);
    const unread = [...failed, ...voids.reverse(), ...warnings].filter(([key]) => !read.has(key));
    return unread.length > 0 && unread;
  };
  return redraws(h("div", { id: "banners", role: "status" }), pick, (banners) =>
    banners.map(([key, kind, title, text]) =>
      h(
        "p",
        { class: `banner ${kind}` },
        h("span", {}, h("strong", {}, title), " ", text),
        button("Hide", () => read.add(key)),
      ),
    ),
  );
}
