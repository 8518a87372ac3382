// Earlier calibrations: the list, and one of them in full.

import { get, route } from "./api.js";
import { buttons, card, h, joined } from "./dom.js";
import { journalPart, topicOf } from "./journal.js";
import { sheetWidth } from "./plot.js";
import { baseVolumes, moment } from "./quantities.js";
import { certificateButton, resultPart } from "./result.js";
import { runsPlot } from "./runs-plot.js";

const VERDICTS = { true: ["good", "Accepted"], false: ["bad", "Not accepted"], null: ["warn", "Unfinished"] };

function line({ id, time, simulated, procedure, number, customer, units, accepted, base_volume_ml }) {
  const [kind, verdict] = VERDICTS[accepted];
  return h(
    "a",
    { href: `#calibration/${id}` },
    h(
      "span",
      {},
      h("strong", {}, joined(`Job ${number}`, customer)),
      h("small", {}, joined(moment(time), procedure, simulated && "simulated")),
    ),
    h(
      "span",
      {},
      h("strong", { class: kind }, verdict),
      base_volume_ml && h("small", {}, baseVolumes(base_volume_ml, units)[0]),
    ),
  );
}

export async function calibrationsView() {
  const { calibrations } = await get("calibrations");
  const list = calibrations.length
    ? h("div", { id: "calibrations" }, calibrations.map(line))
    : h("p", {}, "This rig has made none yet.");
  return h("div", { class: "sheet" }, card("Calibrations", list));
}

export async function calibrationView({ operator, idle }, id) {
  const { records } = await get(route`calibrations/${id}`);
  const { job, procedure, simulated } = records.find((record) => record.id === id);
  const result = records.findLast((record) => topicOf(record) === "result");
  const system = job.units ?? "SI";
  const again = operator && idle && h("a", { href: `#job/${id}`, class: "button" }, "Start a job from this one");
  return h(
    "div",
    { class: "sheet" },
    card(
      joined(`Job ${job.number}`, job.customer),
      simulated && h("p", { class: "banner warn" }, "Simulated: not a real calibration."),
      result
        ? [resultPart(result, system), runsPlot(result, sheetWidth(), system)]
        : h("p", {}, "It has no result yet."),
      buttons(result && certificateButton(id, job.number), again),
    ),
    card("Journal", journalPart(records, procedure, system)),
  );
}
