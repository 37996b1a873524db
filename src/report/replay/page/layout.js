// Where everything stands.
//
// Dagre lays the cards out along the routes, unless the model has places.

import { Card } from "./cards.js";
import {
  along,
  around,
  boundsOf,
  clamp,
  curve,
  distance,
  mix,
  overlap,
  pairOf,
  putInRows,
  rounded,
  settle,
} from "./geometry.js";
import { STOP_SIZE, byPlaces, stopsInOrder } from "./places.js";

/* global dagre */

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").Box} Box */
/** @typedef {import("./run.js").Run} Run */
/** @typedef {{from: number, to: number, isSignal: boolean, count: number, line: Point[]}} Arrow */
/** @typedef {{isUpright: boolean, isNarrow: boolean}} Style */

/**
 * @typedef {object} Plan
 * @property {Map<number, Card>} cards
 * @property {Arrow[]} arrows
 * @property {Map<string, Point>} stops The places at which vehicles and items can be.
 * @property {Map<string, {line: Point[], isBelt: boolean}>} paths By `pairOf` their ends.
 * @property {Box | undefined} floor Where the floor plan is.
 * @property {Box} bounds
 * @property {number} scale
 */

/** Only the most used routes are drawn, and fewer decide the layout, whose time grows fast with their number. */
const [MOST_ARROWS, MOST_LAID_OUT] = [400, 200];
const [LEAST_SCALE, READABLE_SCALE, MOST_SCALE] = [0.55, 0.8, 1.7];
/** An arrow ends with a straight piece of this length, for its head. */
const HEAD_ROOM = 17;

/**
 * The nodes that are worth drawing. A process that takes no part in any flow is not, nor a station of an earlier round.
 * @param {Run} run
 */
export function nodesToDraw(run) {
  const { routes } = run.data;
  const linked = new Set(routes.flatMap(([from, to]) => [from, to]));
  const hasFlow = linked.size > 0 || run.nodes.some((node) => node.role === "source");
  return [...run.nodes.keys()].filter((node) => {
    const { role, isLeftOver } = run.nodes[node];
    return linked.has(node) || (role === "worker" ? !hasFlow : role !== "exit" && !isLeftOver);
  });
}

/**
 * Tries the flow from left to right and from top to bottom, with wide cards and narrow ones, and takes what comes out largest.
 * @param {Run} run
 * @param {import("./run.js").Peaks[]} peaks
 * @param {Set<string>} visited The places at which a vehicle or an item has been.
 * @param {{width: number, height: number}} room
 */
export function layOut(run, peaks, visited, room) {
  const routes = run.data.routes.toSorted((a, b) => b[2] - a[2]).slice(0, MOST_ARROWS);
  /** @type {(style: Style) => Plan} */
  const planFor = (style) => {
    const cards = new Map(nodesToDraw(run).map((node) => [node, new Card(run, node, peaks[node], style.isNarrow)]));
    const arrows = routes.map(([from, to, count, isSignal]) => ({ from, to, isSignal, count, line: [] }));
    /** @type {Plan} */
    const plan = {
      cards,
      arrows,
      stops: new Map(),
      paths: new Map(),
      floor: undefined,
      bounds: boundsOf([]),
      scale: 1,
    };
    const stops = stopsInOrder(run, visited);
    if (stops.length || run.data.floorPlan || run.data.places.some(([, position]) => position)) {
      byPlaces(plan, run, stops, style.isUpright && room.width < room.height, room);
    } else {
      byRoutes(plan, style);
    }
    join(plan);
    const lines = [...plan.arrows, ...plan.paths.values()].flatMap(({ line }) => line);
    const points = [...lines, ...plan.stops.values()].map((point) => around(point, STOP_SIZE));
    const bounds = boundsOf([...cards.values(), ...points, ...(plan.floor ? [plan.floor] : [])]);
    plan.bounds = { ...bounds, width: bounds.width + 16, height: bounds.height + 16 };
    plan.scale = Math.min(MOST_SCALE, room.width / plan.bounds.width, room.height / plan.bounds.height);
    return plan;
  };
  // What would be too small to read is taller than the room instead, or at worst wider.
  /** @type {(plan: Plan) => number} */
  const shownScale = (plan) => Math.max(plan.scale, Math.min(READABLE_SCALE, room.width / plan.bounds.width));
  /** @type {(plan: Plan) => number} */
  const merit = (plan) => plan.scale + 3 * shownScale(plan);
  let best = planFor({ isUpright: false, isNarrow: false });
  for (const [isUpright, isNarrow] of [
    [false, true],
    [true, false],
    [true, true],
  ]) {
    const other = best.scale < 1 ? planFor({ isUpright, isNarrow }) : best;
    if (merit(other) > 1.07 * merit(best)) best = other;
  }
  best.scale = Math.max(shownScale(best), LEAST_SCALE);
  return best;
}

/**
 * @param {Plan} plan
 * @param {Style} style
 */
function byRoutes(plan, { isUpright }) {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({
    rankdir: isUpright ? "TB" : "LR",
    nodesep: 26,
    edgesep: 22,
    ranksep: isUpright ? 50 : 56,
    acyclicer: "greedy",
  });
  // Those who are lost leave sideways, so that the main flow runs straight.
  const losses = plan.arrows.filter((arrow) => plan.cards.get(arrow.to)?.end);
  const sideExits = new Map(
    losses.filter(({ to }) => losses.filter((it) => it.to === to).length === 1).map((it) => [it.to, it.from]),
  );
  const arrows = plan.arrows.filter(({ to }) => !sideExits.has(to)).slice(0, MOST_LAID_OUT);
  const linked = new Set([...arrows.flatMap(({ from, to }) => [from, to]), ...sideExits.values()]);
  const cards = [...plan.cards.values()].filter((card) => linked.has(card.node));
  for (const { node, width, height } of cards) graph.setNode(`n${node}`, { width, height });
  const edges = arrows.map(({ from, to }, index) => ({ v: `n${from}`, w: `n${to}`, name: `e${index}` }));
  arrows.forEach(({ count }, index) =>
    graph.setEdge(edges[index], { weight: Math.ceil((20 * count) / arrows[0].count) }),
  );
  if (linked.size) dagre.layout(graph);
  for (const card of cards) [card.x, card.y] = [graph.node(`n${card.node}`).x, graph.node(`n${card.node}`).y];
  arrows.forEach((arrow, index) => {
    const inner = graph.edge(edges[index]).points.slice(1, -1);
    const [start, end] = [
      leadOut(graph.node(edges[index].v), inner[0], isUpright),
      leadOut(graph.node(edges[index].w), inner.at(-1), isUpright),
    ];
    const neck = mix(end[0], end[1], Math.min(0.8, HEAD_ROOM / distance(end[0], end[1])));
    // Between neighbours, dagre's one point would only add a kink.
    const bends = inner.length > 1 ? [start[1], ...inner, end[1]] : sCurve(start[0], neck, isUpright);
    arrow.line = [...rounded([start[0], ...bends, neck]), end[0]];
  });
  const taken = [...cards, ...arrows.flatMap(({ line }) => line.map((point) => around(point, 1)))];
  for (const [exit, station] of sideExits) {
    const [card, from] = [plan.cards.get(exit), plan.cards.get(station)];
    if (!card || !from) continue;
    const [first, second] = [1, -1].map((side) => ({
      ...card,
      x: from.x + (isUpright ? side * ((from.width + card.width) / 2 + 34) : 0),
      y: from.y + (isUpright ? 0 : side * ((from.height + card.height) / 2 + 34)),
    }));
    const { x, y } = taken.some((box) => overlap(box, first, 12)) ? second : first;
    settle(Object.assign(card, { x, y }), taken, 12);
  }
  const rest = [...plan.cards.values()].filter(({ node }) => !linked.has(node) && !sideExits.has(node));
  putInRows(rest, boundsOf(taken), isUpright ? 320 : 720);
}

/**
 * The start of a line from a box to a point: on the side that faces along the flow or against it, and square to that.
 * @param {Box} box
 * @param {Point} point
 * @param {boolean} isUpright
 * @returns {Point[]}
 */
function leadOut(box, point, isUpright) {
  /** @type {(point: Point) => Point} */
  const swapped = ({ x, y }) => ({ x: y, y: x });
  if (isUpright)
    return leadOut({ ...swapped(box), width: box.height, height: box.width }, swapped(point), false).map(swapped);
  const [x, reach] = [box.x + (Math.sign(point.x - box.x) * box.width) / 2, Math.max(0, box.height / 2 - 20)];
  const y = clamp(point.y, box.y - reach, box.y + reach);
  return [
    { x, y },
    { x: x + 0.85 * (point.x - x), y },
  ];
}

/**
 * The two corners of a line that leaves one point along the flow, and reaches another so.
 * @param {Point} from
 * @param {Point} to
 * @param {boolean} isUpright
 */
function sCurve(from, to, isUpright) {
  return [from, to].map(({ x, y }, index) => {
    const between = mix(from, to, index ? 0.65 : 0.35);
    return isUpright ? { x, y: between.y } : { x: between.x, y };
  });
}

/**
 * Gives a line to each arrow that has none.
 * @param {Plan} plan
 */
function join(plan) {
  /** @type {(card: Card, other: Card) => Box} */
  const endOf = (card, other) => {
    const stop = plan.stops.has(other.name) && plan.stops.get(card.name);
    return stop ? around(stop, STOP_SIZE + 14) : card;
  };
  const pairs = new Set(plan.arrows.map(({ from, to }) => pairOf(from, to)));
  /** @type {(from: Card, to: Card) => boolean} */
  const hasBelt = (from, to) => plan.paths.get(pairOf(from.name, to.name))?.isBelt ?? false;
  for (const arrow of plan.arrows) {
    const [from, to] = [plan.cards.get(arrow.from), plan.cards.get(arrow.to)];
    if (arrow.line.length || !from || !to) continue;
    const ends = /** @type {const} */ ([endOf(from, to), endOf(to, from)]);
    const others = [...plan.cards.values()].filter((card) => card !== from && card !== to);
    /** @type {(line: Point[]) => boolean} */
    const isClear = (line) => {
      const points = Array.from({ length: 16 }, (_, index) => around(along(line, (index + 0.5) / 16), 1));
      return !others.some((card) => points.some((point) => overlap(card, point, 4)));
    };
    let bends = pairs.has(pairOf(arrow.to, arrow.from)) ? [0.12, 0.3, 0.5] : [0, 0.2, -0.2, 0.4, -0.4, 0.7, -0.7];
    // A belt hides the arrow that goes its way. One that goes against it must not lie on it.
    if (hasBelt(from, to)) bends = [0];
    else if (hasBelt(to, from)) bends = [1, -1].map((side) => (side * 70) / (distance(...ends) || 1));
    arrow.line = curve(...ends, bends.find((bend) => isClear(curve(...ends, bend))) ?? bends[0]);
  }
}
