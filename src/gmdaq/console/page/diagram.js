// The rig, drawn from its file. An open valve is solid and says so; nothing rests on colour alone.

import { liveCard, svg } from "./dom.js";
import { weight } from "./quantities.js";

const SIDE_WIDTH = 66;
const BAY_WIDTH = 144;
const MANIFOLD_Y = 150;
const VALVE_Y = 172;
const CONTAINER_Y = 228;
const CONTAINER_HEIGHT = 70;
const RESERVOIR_Y = 366;

const text = (x, y, words, kind) => svg("text", { x, y, class: kind }, words);
const pipe = (d, wet) => svg("path", { d, class: wet ? "pipe wet" : "pipe" });
const stateOf = (on) => ({ true: "open", false: "shut" })[on] ?? "unknown";
const tag = (x, y, words) => [
  svg("rect", { class: "tag", x: x - 68, y: y - 14, width: 136, height: 28, rx: 14 }),
  text(x, y + 5, words),
];
const short = (name) => (name.length > 12 ? `${name.slice(0, 11)}…` : name);

function valve(x, y, name, valves) {
  const state = stateOf(valves[name]);
  return svg(
    "g",
    { class: `valve ${state}`, transform: `translate(${x} ${y})`, "data-valve": name },
    svg("path", { d: "M-9-10H9L-9 10H9Z" }),
    svg("rect", { x: -6, y: 13, width: 12, height: 30 }),
    text(0, 25, name.split(".").at(-1)),
    text(0, 39, state, "state"),
  );
}

function pipeProver(width, { valves, detectors, displacer, flowing }) {
  const [left, right, middle] = [22, width - 22, width / 2];
  const along = (place) => Math.min(right, Math.max(left, 96 + place * (width - 192)));
  const fourWay = "four_way" in valves;
  const out = valves.four_way;
  const detector = (name, place) =>
    svg(
      "g",
      { class: `detector ${detectors[name] ? "on" : ""}`, transform: `translate(${along(place)} 0)` },
      svg("path", { d: "M-8 22H8L0 36Z" }),
      text(0, 15, `${name.toUpperCase()}${detectors[name] ? " on" : ""}`, "name"),
    );
  return [
    fourWay
      ? [pipe(`M${left} 74V108H${right}V74`, flowing), pipe(`M${middle} 108V${MANIFOLD_Y}`, flowing)]
      : pipe(`M${right} 74V108H${middle}V${MANIFOLD_Y}`, flowing),
    svg("path", { class: "prover", d: `M4 32h44l10 6H${width - 58}l10-6h44v44h-44l-10-6H58l-10 6H4Z` }),
    [0, 1].map((place) => svg("path", { class: "mark", d: `M${along(place)} 38V70` })),
    detector("a", 0),
    detector("b", 1),
    displacer === null
      ? text(middle, 58, "displacer's place unknown")
      : svg("circle", { class: "displacer", cx: along(displacer), cy: 54, r: 14 }),
    fourWay && tag(middle, 108, out === null ? "4-way unknown" : out ? "4-way: out →" : "← 4-way: back"),
    "interchange" in valves && tag(middle, 17, `interchange ${stateOf(valves.interchange)}`),
  ];
}

const tankProver = (middle, flowing) => [
  pipe(`M${middle} 120V${MANIFOLD_Y}`, flowing),
  svg("path", { class: "prover", d: `M${middle - 10} 4v26l-48 18v50l48 16v14h20v-14l48-16V48l-48-18V4Z` }),
  text(middle, 78, "prover", "name"),
];

function scale(x, y, name, reading) {
  return [
    svg("rect", { class: `scale ${reading ? "" : "lost"}`, x: x - 56, y, width: 112, height: 30, rx: 4 }),
    text(x, y + 21, reading ?? "no reading", `weight ${reading ? "" : "lost"}`),
    text(x, y + 45, name),
  ];
}

function bay(x, name, container, { valves, weights }) {
  const inlets = ["fill", "finish"].map((kind) => `${name}.${kind}`).filter((inlet) => inlet in valves);
  const inletX = (at) => x + (inlets.length > 1 ? at * 52 - 26 : 0);
  const floor = CONTAINER_Y + CONTAINER_HEIGHT;
  const depth = Math.min(1, Math.max(0, container.level_ml / container.capacity_ml)) * (CONTAINER_HEIGHT - 6);
  const drain = `${name}.drain`;
  return [
    pipe(`M${x + 40} ${floor - 8}H${x + 72}V${RESERVOIR_Y}`, valves[drain]),
    svg("rect", { class: "vessel-back", x: x - 44, y: CONTAINER_Y, width: 88, height: CONTAINER_HEIGHT }),
    inlets.map((inlet, at) => [
      pipe(`M${inletX(at)} ${MANIFOLD_Y}V${CONTAINER_Y - 6}`, valves[inlet]),
      valves[inlet] && svg("path", { class: "stream", d: `M${inletX(at)} ${CONTAINER_Y - 4}V${floor}` }),
      valve(inletX(at), VALVE_Y, inlet, valves),
    ]),
    svg("rect", { class: "water", x: x - 44, y: floor - depth, width: 88, height: depth }),
    svg("path", { class: "vessel", d: `M${x - 44} ${CONTAINER_Y}V${floor}h88V${CONTAINER_Y}` }),
    text(x, CONTAINER_Y + 32, short(name), "name"),
    text(x, CONTAINER_Y + 48, container.activity),
    scale(x, floor + 3, `scale ${short(container.scale)}`, weights[container.scale]),
    drain in valves && valve(x + 72, floor + 20, drain, valves),
  ];
}

function draw(rig) {
  const { valves, containers, weights, tank, hasDetectors } = rig;
  const sides = ["bypass", "approach"].filter((name) => name in valves);
  const bays = Object.entries(containers);
  const loose = Object.keys(weights).filter((name) => !bays.some(([, container]) => container.scale === name));
  const needed = sides.length * SIDE_WIDTH + bays.length * BAY_WIDTH + 14;
  const width = Math.max(bays.length ? Math.max(400, needed) : 0, loose.length * BAY_WIDTH);
  const start = (width - needed) / 2;
  const sideX = (at) => start + (at + 0.5) * SIDE_WIDTH;
  const bayX = (at) => start + sides.length * SIDE_WIDTH + at * BAY_WIDTH + 62;
  const flowing = Object.keys(valves).some((name) => valves[name] && /^(bypass|approach)$|\.(fill|finish)$/.test(name));
  const ends = [
    width / 2,
    ...sides.map((_, at) => sideX(at)),
    ...bays.flatMap((_, at) => [bayX(at) - 26, bayX(at) + 26]),
  ];
  const plumbed = bays.length > 0;
  const looseY = plumbed ? RESERVOIR_Y + 36 : 6;
  const height = loose.length ? looseY + 52 : RESERVOIR_Y + 24;
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      class: plumbed ? "diagram" : "diagram bench",
      role: "img",
      "aria-label": describe(valves),
    },
    plumbed && [
      pipe(`M${Math.min(...ends)} ${MANIFOLD_Y}H${Math.max(...ends)}`, flowing),
      tank || !hasDetectors ? tankProver(width / 2, flowing) : pipeProver(width, { ...rig, flowing }),
      sides.map((name, at) => [
        pipe(`M${sideX(at)} ${MANIFOLD_Y}V${RESERVOIR_Y}`, valves[name]),
        valve(sideX(at), VALVE_Y, name, valves),
      ]),
      bays.map(([name, container], at) => bay(bayX(at), name, container, rig)),
      svg("rect", { class: "reservoir", x: 4, y: RESERVOIR_Y, width: width - 8, height: 22, rx: 4 }),
      text(width / 2, RESERVOIR_Y + 15, "reservoir"),
    ],
    loose.map((name, at) => scale((width * (at + 0.5)) / loose.length, looseY, `scale ${short(name)}`, weights[name])),
  );
}

function describe(valves) {
  const open = Object.keys(valves).filter((name) => valves[name] && !["arm", "four_way"].includes(name));
  return `Diagram of the rig. Open valves: ${open.join(", ") || "none"}.`;
}

function pick({ state, rig }) {
  const weights = Object.entries(rig.scales).map(([name, settings]) => {
    const grams = state.readings[`scale.${name}`]?.value ?? null;
    return [name, grams === null ? null : weight(grams, settings)];
  });
  const { valves, detectors, displacer, job, progress } = state;
  // A procedure that never tares knows no level. With one container, the pass's water is all in it.
  const alone = Object.keys(state.containers).length === 1 && progress?.fills <= 1;
  const levelled = ([name, container]) => [
    name,
    { ...container, level_ml: container.level_ml ?? (alone ? progress.collected_g : 0) },
  ];
  const containers = Object.fromEntries(Object.entries(state.containers).map(levelled));
  const prover = { tank: job?.procedure.startsWith("tank"), hasDetectors: Object.keys(rig.detectors).length > 0 };
  return (
    weights.length > 0 && { valves, detectors, containers, displacer, ...prover, weights: Object.fromEntries(weights) }
  );
}

export const diagramPanel = () => liveCard("rig", "The rig", pick, draw);
