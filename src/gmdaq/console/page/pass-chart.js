// Mass, temperature and density through the pass, one strip each on one time axis.

import { h, liveCard } from "./dom.js";
import { plot, span, ticks, widthIn } from "./plot.js";
import { shownIn } from "./quantities.js";

// In the order of a trace's point: the name, the API's unit, and the least range that is shown.
const STRIPS = [
  ["Mass", "g", 10],
  ["Temperature", "degC", 0.4],
  ["Density", "kg/m3", 0.4],
];

function draw({ trace, system, width }) {
  const inMinutes = trace.at(-1)[0] > 180;
  const time = (seconds) => (inMinutes ? seconds / 60 : seconds);
  const x = [0, time(Math.max(10, trace.at(-1)[0]))];
  const strips = STRIPS.map((strip, at) => [...strip, at + 1]).filter(([, , , at]) =>
    trace.some((point) => point[at] !== null),
  );
  return strips.map(([name, unit, least, at], order) => {
    const kilograms = unit === "g" && trace.some((point) => point[at] > 5000);
    const { label, convert } = kilograms ? { label: "kg", convert: (grams) => grams / 1000 } : shownIn(unit, system);
    const points = trace.map((point) => [time(point[0]), point[at] === null ? null : convert(point[at])]);
    const y = span(
      points.map(([, value]) => value).filter((value) => value !== null),
      convert(least) - convert(0),
    );
    const xTicks =
      order < strips.length - 1
        ? []
        : ticks(x, 5).map(([value, text]) => [value, value ? text : `0 ${inMinutes ? "min" : "s"}`]);
    const height = (order ? 62 : 104) + (xTicks.length ? 18 : 0);
    return [
      h("h3", {}, `${name} (${label})`),
      plot(
        { width, height, x, y, xTicks, yTicks: ticks(y, order ? 2.4 : 4), label: `${name} through the pass` },
        (pens) => pens.line(points),
      ),
    ];
  });
}

export function passChartPanel() {
  const pick = ({ trace, system }) => trace.length > 1 && { trace, system, width: widthIn(panel.element) };
  const panel = liveCard("trace", "Through the pass", pick, draw);
  return panel;
}
