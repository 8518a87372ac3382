// The live view. On a phone its panels stand in one column, in the order that panels.css gives.

import { bannersPanel } from "./banners.js";
import { crewPanel } from "./crew.js";
import { diagramPanel } from "./diagram.js";
import { group, h } from "./dom.js";
import { handValvesPanel } from "./hand-valves.js";
import { healthPanel } from "./health.js";
import { nextPanel } from "./next.js";
import { passChartPanel } from "./pass-chart.js";
import { readingsPanel } from "./readings.js";
import { runsPanel } from "./runs.js";

const column = (...panels) => group(h("div", { class: "column" }), ...panels);

export const liveView = () =>
  group(
    h("div", { id: "live" }),
    column(nextPanel(), bannersPanel(), runsPanel(), crewPanel(), handValvesPanel(), healthPanel()),
    column(diagramPanel(), passChartPanel(), readingsPanel()),
  );
