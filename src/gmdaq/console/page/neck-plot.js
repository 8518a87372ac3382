// NIST SOP 31: the correction at each mark of a neck scale, about the fitted line.

import { h } from "./dom.js";
import { plot, span, ticks } from "./plot.js";
import { shownIn } from "./quantities.js";

export function neckPlot(figures, width, system) {
  const { label, convert } = shownIn("mL", system);
  const points = [];
  for (let at = 1; `point_${at}_reading_ml` in figures; at++) {
    const reading = figures[`point_${at}_reading_ml`];
    points.push([convert(reading), convert(figures[`point_${at}_volume_ml`] - reading)]);
  }
  if (!points.length) return null;
  const x = span(
    points.map(([reading]) => reading),
    1,
  );
  const tolerance = convert(figures.tolerance_ml ?? 0);
  const fitted = (offset) => x.map((reading) => [reading, ((figures.scale_factor ?? 1) - 1) * reading + offset]);
  const y = span(
    [...points, ...fitted(tolerance), ...fitted(-tolerance)].map(([, correction]) => correction),
    0.01,
  );
  const title = `Correction against scale reading (${label})`;
  return [
    h("h3", {}, title),
    plot({ width, height: 200, x, y, xTicks: ticks(x, 5), label: title }, (pens) => [
      pens.line(fitted(0), "centre"),
      [tolerance, -tolerance].map((offset) => pens.line(fitted(offset), "limit")),
      points.map(([reading, correction]) => pens.mark("dot", reading, correction)),
    ]),
  ];
}
