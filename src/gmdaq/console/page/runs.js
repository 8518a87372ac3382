// The passes so far, and what acceptance still needs.

import { h, liveCard, row, table } from "./dom.js";
import { widthIn } from "./plot.js";
import { duration, number, passName, quantity } from "./quantities.js";
import { reasons } from "./result.js";
import { runsPlot } from "./runs-plot.js";

function needs(standing) {
  if (standing.accepted) return h("p", { id: "needed" }, h("strong", { class: "good" }, "The runs meet every rule."));
  return h("div", { id: "needed" }, h("h3", {}, "Still needed for acceptance"), reasons(standing.reasons));
}

function passRow(pass, verdict, procedure, system) {
  const complete = pass.status === "complete";
  const factor = complete && verdict?.passes.find(({ run }) => run === pass.run)?.figures.meter_factor;
  const measured = factor
    ? number(factor, 5)
    : pass.volume_ml === null
      ? "complete"
      : quantity(pass.volume_ml, "mL", system);
  return row(
    [
      passName(pass, procedure),
      complete ? measured : [h("strong", { class: "bad" }, "Void"), " ", pass.void_reason?.text],
      pass.duration_s !== null && duration(pass.duration_s),
    ],
    { class: pass.status },
  );
}

function draw({ passes, verdict, ended, job, system, width }) {
  const measure = job.procedure.startsWith("density") ? "Meter factor" : "Volume";
  return [
    verdict && [!ended && needs(verdict), runsPlot(verdict, width, system)],
    passes.length > 0 &&
      table(
        ["Pass", measure, passes.some((pass) => pass.duration_s !== null) && "Time"],
        passes.map((pass) => passRow(pass, verdict, job.procedure, system)),
      ),
    job.calibration &&
      h("a", { href: `#calibration/${job.calibration}`, class: "more" }, "Every record of this calibration"),
  ];
}

export function runsPanel() {
  const pick = ({ state: { passes, standing, result, job }, system }) =>
    job && { passes, verdict: result ?? standing, ended: Boolean(result), job, system, width: widthIn(panel.element) };
  const panel = liveCard("runs", "Runs", pick, draw);
  return panel;
}
