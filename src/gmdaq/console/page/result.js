// A calibration's result, and its certificate.

import { download, route } from "./api.js";
import { button, facts, h, joined, list } from "./dom.js";
import { baseVolumes, figure, number } from "./quantities.js";
import { reporting } from "./top.js";

const MAIN_FIGURES = ["meter_factor", "scale_constant_ml"];

export const reasons = (all) => list(all.map(({ text }) => text));

export function resultPart(result, system) {
  const { accepted, base_volume_ml, repeatability_percent, change_percent, runs_used, figures } = result;
  const mainName = MAIN_FIGURES.find((name) => name in figures);
  const volumes = base_volume_ml && baseVolumes(base_volume_ml, system);
  const main = mainName ? figure(mainName, figures[mainName], system) : volumes && ["Base volume", volumes[0]];
  return h(
    "div",
    { id: "result" },
    h("p", { class: "kicker" }, joined(result.standard, result.condition)),
    h("h2", { class: accepted ? "good" : "bad" }, accepted ? "Accepted" : "Not accepted"),
    main && h("p", { class: "headline" }, h("span", {}, main[0]), h("strong", {}, main[1])),
    reasons(result.reasons),
    facts([
      volumes && (mainName ? ["Base volume", volumes[0]] : [system === "USC" ? "In SI" : "In US units", volumes[1]]),
      repeatability_percent !== null && ["Repeatability", `${number(repeatability_percent, 4)}\u00a0%`],
      change_percent !== null && [
        "Change from previous",
        `${change_percent > 0 ? "+" : ""}${number(change_percent, 4)}\u00a0%`,
      ],
      runs_used.length > 0 && ["Runs used", runs_used.join(", ")],
      ...Object.entries(figures).map(([name, value]) => name !== mainName && figure(name, value, system)),
    ]),
    result.warnings.map(({ text }) => h("p", { class: "banner warn" }, text)),
    result.for_job_file && [h("h3", {}, "For a later job file"), h("pre", {}, result.for_job_file)],
  );
}

export function certificateButton(calibration, jobNumber) {
  const label = "Download certificate";
  async function make({ currentTarget }) {
    Object.assign(currentTarget, { disabled: true, textContent: "Making the PDF…" });
    await reporting(
      download(route`calibrations/${calibration}/certificate`, `certificate-${jobNumber ?? calibration}.pdf`),
    );
    Object.assign(currentTarget, { disabled: false, textContent: label });
  }
  return button(label, make, { class: "primary" });
}
