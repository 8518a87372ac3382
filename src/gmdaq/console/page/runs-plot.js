// The runs against the band within which they must agree.

import { h } from "./dom.js";
import { neckPlot } from "./neck-plot.js";
import { legend, plot } from "./plot.js";
import { number } from "./quantities.js";

function bandPercent({ procedure, standard }) {
  if (procedure === "density-proving") return 0.05; // API MPMS 9.4, Annex D
  return /4\.9\.4|SOP 26/.test(standard) ? 0.02 : null;
}

const runValue = (pass) => pass.figures?.meter_factor ?? pass.volume_ml;

/** Each series as [shape, name, sideways offset, [[run, value]]]. */
function seriesOf({ passes, procedure }) {
  const going = (direction) =>
    passes.filter((pass) => pass.direction === direction && runValue(pass)).map((pass) => [pass.run, runValue(pass)]);
  const [out, back] = [going("out"), new Map(going("back"))];
  if (procedure !== "bidirectional") return [["dot", "Run", 0, out]];
  const trips = out.filter(([run]) => back.has(run)).map(([run, volume]) => [run, volume + back.get(run)]);
  return [
    ["up", "Out", -0.18, out],
    ["down", "Back", 0.18, [...back]],
    ["dot", "Round trip", 0, trips],
  ];
}

/** Percent from the middle of the runs that count. These fit the band exactly when they repeat. */
function departures(values, runsUsed) {
  const used = values.filter(([run]) => runsUsed.includes(run));
  const counted = (used.length ? used : values.slice(-3)).map(([, value]) => value);
  const [low, high] = [Math.min(...counted), Math.max(...counted)];
  return values.map(([run, value]) => [run, ((value - (low + high) / 2) / low) * 100]);
}

export function runsPlot(verdict, width, system) {
  if (verdict.procedure === "neck-scale") return neckPlot(verdict.passes.at(-1)?.figures ?? {}, width, system);
  const series = seriesOf(verdict).map(([shape, name, offset, values]) => [
    shape,
    name,
    offset,
    departures(values, verdict.runs_used),
  ]);
  const all = series.flatMap((one) => one[3]);
  const band = bandPercent(verdict);
  if (!all.length) return null;
  const reach = Math.max((band ?? 0.002) * 0.8, ...all.map(([, percent]) => Math.abs(percent) * 1.2));
  const last = Math.max(3, ...all.map(([run]) => run));
  const xTicks = Array.from({ length: last }, (_, at) => [at + 1, last > 6 ? `${at + 1}` : `Run ${at + 1}`]);
  const title = band ? `Departure (%), against the ${band} % band` : "Departure from the middle (%)";
  return [
    h("h3", {}, title),
    plot({ width, height: 168, x: [0.5, last + 0.5], y: [-reach, reach], xTicks, label: title }, (pens) => [
      band && pens.band(-band / 2, band / 2),
      series.map(([shape, name, offset, points]) =>
        points.map(([run, percent]) =>
          pens.mark(
            shape,
            run + offset,
            percent,
            band && Math.abs(percent) > band / 2 ? "outside" : "",
            `${name} ${run}: ${number(percent, 4)} %`,
          ),
        ),
      ),
    ]),
    series.length > 1 && legend(series.map(([shape, name]) => [shape, name])),
  ];
}
