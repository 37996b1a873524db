// Where everything stands.
//
// Without places, dagre lays the cards out along the routes. Places with positions are put there, and those without go
// round a ring that vehicles cross and a conveyor follows, or along a line if there are only open conveyors. The other cards
// then take the nearest free room beside their neighbours.

import { Card } from "./cards.js";
import {
  along,
  around,
  boundsOf,
  clamp,
  curve,
  distance,
  lengthOf,
  mix,
  overlap,
  rounded,
  settle,
} from "./geometry.js";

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
const [LEAST_SCALE, MOST_SCALE] = [0.55, 1.7];
const STOP_SIZE = 30;

/** @type {(from: string | number, to: string | number) => string} */
export const pairOf = (from, to) => `${from}\0${to}`;

/** @param {Run} run Gives the nodes that are worth drawing. A process that takes no part in any flow is not. */
export function nodesToDraw(run) {
  const { routes } = run.data;
  const linked = new Set(routes.flatMap(([from, to]) => [from, to]));
  const hasFlow = linked.size > 0 || run.nodes.some((node) => node.role === "source");
  return [...run.nodes.keys()].filter((node) => {
    const { role } = run.nodes[node];
    return linked.has(node) || (role === "worker" ? !hasFlow : role !== "exit");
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
    if (stops.length || run.data.floorPlan || run.data.places.some(([, position]) => position))
      byPlaces(plan, run, stops, style);
    else byRoutes(plan, style);
    const lines = [...plan.arrows, ...plan.paths.values()].flatMap(({ line }) => line);
    const points = [...lines, ...plan.stops.values()].map((point) => around(point, STOP_SIZE));
    const bounds = boundsOf([...cards.values(), ...points, ...(plan.floor ? [plan.floor] : [])]);
    plan.bounds = { ...bounds, width: bounds.width + 16, height: bounds.height + 16 };
    plan.scale = Math.min(MOST_SCALE, room.width / plan.bounds.width, room.height / plan.bounds.height);
    return plan;
  };
  let best = planFor({ isUpright: false, isNarrow: false });
  for (const [isUpright, isNarrow] of [
    [false, true],
    [true, false],
    [true, true],
  ]) {
    const other = best.scale < 1 ? planFor({ isUpright, isNarrow }) : best;
    if (other.scale > 1.1 * best.scale) best = other;
  }
  // What would be too small to read is scrolled instead.
  best.scale = Math.max(best.scale, Math.min(0.8, room.width / best.bounds.width), LEAST_SCALE);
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
    ranksep: isUpright ? 40 : 48,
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
    arrow.line = rounded([...start, ...inner, ...end.reverse()]);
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
  join(plan, (card) => card);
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
    { x: x + 0.6 * (point.x - x), y },
  ];
}

/**
 * Puts cards that have no route under all the rest.
 * @param {Card[]} cards
 * @param {Box} rest
 * @param {number} width The least that a row may have.
 */
function putInRows(cards, rest, width) {
  const left = rest.x - rest.width / 2;
  let [x, top, bottom] = [left, rest.y + rest.height / 2 + 20, 0];
  for (const card of cards) {
    if (x > left && x + card.width > left + Math.max(width, rest.width)) [x, top] = [left, bottom + 16];
    [card.x, card.y] = [x + card.width / 2, top + card.height / 2];
    [x, bottom] = [x + card.width + 16, Math.max(bottom, top + card.height)];
  }
}

/**
 * Gives a line to each arrow that has none.
 * @param {Plan} plan
 * @param {(card: Card, other: Card) => Box} endOf
 */
function join(plan, endOf) {
  const pairs = new Set(plan.arrows.map(({ from, to }) => pairOf(from, to)));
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
    const bends = pairs.has(pairOf(arrow.to, arrow.from)) ? [0.12, 0.3, 0.5] : [0, 0.2, -0.2, 0.4, -0.4, 0.7, -0.7];
    arrow.line = curve(...ends, bends.find((bend) => isClear(curve(...ends, bend))) ?? bends[0]);
  }
}

/**
 * The ends of paths and motions: first along each conveyor, and then in the order in which their stations were made.
 * @param {Run} run
 * @param {Set<string>} visited
 */
function stopsInOrder(run, visited) {
  const { paths } = run.data;
  const all = new Set([...visited, ...paths.flatMap(([from, to]) => [from, to])]);
  const sorted = [...new Set([...run.nodes.map((node) => node.name).filter((name) => all.has(name)), ...all])];
  const next = new Map(paths.filter((path) => path[3] !== null).map(([from, to]) => [from, to]));
  const later = new Set(next.values());
  /** @type {Set<string>} */
  const order = new Set();
  for (const first of [...sorted.filter((name) => next.has(name) && !later.has(name)), ...sorted]) {
    for (
      let name = /** @type {string | undefined} */ (first);
      name !== undefined && !order.has(name);
      name = next.get(name)
    )
      order.add(name);
  }
  return [...order];
}

/**
 * @param {Plan} plan
 * @param {Run} run
 * @param {string[]} stops
 * @param {Style} style
 */
function byPlaces(plan, run, stops, style) {
  const positions = onTheFloor(plan, run);
  const isGiven = positions.size > 0 || plan.floor !== undefined;
  const inside = isGiven ? [] : inRingOrLine(plan, run, stops, style);
  const centre = boundsOf(
    (isGiven ? [...positions.values()] : [...plan.stops.values()]).map((point) => around(point, 1)),
  );
  /** @type {Box[]} */
  const taken = [
    ...inside,
    ...[...positions].filter(([name]) => stops.includes(name)).map(([, point]) => around(point, STOP_SIZE)),
  ];
  for (const name of isGiven ? stops : []) {
    const box = around(positions.get(name) ?? centre, STOP_SIZE);
    if (!positions.has(name)) settle(box, taken, 2 * STOP_SIZE);
    plan.stops.set(name, box);
  }
  for (const [from, to, , conveyor] of run.data.paths) {
    const line = [from, to].flatMap((name) => plan.stops.get(name) ?? []);
    if (!plan.paths.has(pairOf(from, to))) plan.paths.set(pairOf(from, to), { line, isBelt: conveyor !== null });
  }
  for (const { line } of [...plan.paths.values()].slice(0, 200)) {
    const count = Math.ceil(lengthOf(line) / 20);
    for (let index = 0; index <= count; index++) taken.push(around(along(line, index / count || 0), 12));
  }
  const left = new Set(plan.cards.values());
  /** @type {(card: Card, wish: Point, gap: number) => void} */
  const put = (card, wish, gap) => {
    [card.x, card.y] = [wish.x, wish.y];
    settle(card, taken, gap);
    left.delete(card);
  };
  for (const card of left) {
    const [stop, position] = [plan.stops.get(card.name), positions.get(card.name)];
    if (stop)
      put(card, beside(around(stop, STOP_SIZE + 8), card, isGiven ? { ...centre, width: Infinity } : centre, style), 4);
    else if (position) put(card, position, 8);
  }
  // The most used routes are first, so each card goes beside its chief neighbour.
  for (
    let arrow;
    (arrow =
      plan.arrows.find(({ from, to }) => isLeft(from) !== isLeft(to)) ?? plan.arrows.find(({ from }) => isLeft(from)));
  ) {
    const [card, neighbour] = (isLeft(arrow.from) ? [arrow.from, arrow.to] : [arrow.to, arrow.from]).map((node) =>
      plan.cards.get(node),
    );
    if (!card || !neighbour) break;
    put(
      card,
      left.has(neighbour) ? centre : downstream(neighbour, card, card.node === arrow.to ? 1 : -1, centre, style),
      18,
    );
  }
  /** @param {number} node */
  function isLeft(node) {
    const card = plan.cards.get(node);
    return card !== undefined && left.has(card);
  }
  putInRows([...left], boundsOf([...taken, ...(plan.floor ? [plan.floor] : [])]), 0);
  join(plan, (card, other) => {
    const stop = plan.stops.has(other.name) && plan.stops.get(card.name);
    return stop ? around(stop, STOP_SIZE + 14) : card;
  });
}

/**
 * The place for a card against the side of a box that faces away from the centre.
 * @param {Box} box
 * @param {Box} card
 * @param {Box} centre
 * @param {Style} style
 * @returns {Point}
 */
function beside(box, card, centre, { isUpright }) {
  const [across, down] = [(box.x - centre.x) / centre.width, (box.y - centre.y) / centre.height];
  const isLine = Math.min(centre.width, centre.height) <= 1;
  if (isLine ? isUpright && centre.width <= 1 : Math.abs(across) > Math.abs(down)) {
    return { x: box.x + ((across < -0.01 ? -1 : 1) * (box.width + card.width)) / 2, y: box.y };
  }
  return { x: box.x, y: box.y + ((down > 0.01 ? 1 : -1) * (box.height + card.height)) / 2 };
}

/**
 * The place for a card before its neighbour, or after it: in the direction of the flow, unless that leads inwards.
 * @param {Box} neighbour
 * @param {Box} card
 * @param {1 | -1} sign
 * @param {Box} centre
 * @param {Style} style
 */
function downstream(neighbour, card, sign, centre, { isUpright }) {
  const across = { x: neighbour.x + sign * ((neighbour.width + card.width) / 2 + 44), y: neighbour.y };
  const down = { x: neighbour.x, y: neighbour.y + sign * ((neighbour.height + card.height) / 2 + 44) };
  const isAtEnd = Math.abs(neighbour.x - centre.x) > centre.width / 2 && centre.height > 1;
  const wish = isUpright || isAtEnd ? down : across;
  return distance(wish, centre) > 0.5 * distance(neighbour, centre) ? wish : mix(wish, neighbour, 2);
}

/**
 * Scales the positions that the model has given, far enough for their cards to be clear of each other if that can be.
 * @param {Plan} plan
 * @param {Run} run
 */
function onTheFloor(plan, run) {
  const { places, floorPlan } = run.data;
  const given = new Map(
    places.flatMap(([name, at]) => (at ? [/** @type {const} */ ([name, { x: at[0], y: -at[1] }])] : [])),
  );
  const floor = floorPlan ? [{ ...floorPlan, x: floorPlan.width / 2, y: -floorPlan.height / 2 }] : [];
  const extent = boundsOf([...[...given.values()].map((point) => around(point, 0)), ...floor]);
  const usual = (floorPlan ? 860 : 620) / (Math.max(extent.width, 1.6 * extent.height) || 1);
  const cards = [...plan.cards.values()].flatMap(({ name, width, height }) => {
    const point = given.get(name);
    return point ? [{ ...point, width, height }] : [];
  });
  let needed = 0;
  for (const [index, a] of cards.entries()) {
    for (const b of cards.slice(0, index)) {
      const [across, down] = [
        ((a.width + b.width) / 2 + 40) / Math.abs(a.x - b.x),
        ((a.height + b.height) / 2 + 30) / Math.abs(a.y - b.y),
      ];
      if (distance(a, b) > 0) needed = Math.max(needed, Math.min(across, down));
    }
  }
  const scale = clamp(needed, usual, 2 * usual);
  /** @type {(point: Point) => Point} */
  const scaled = ({ x, y }) => ({ x: (x - extent.x) * scale, y: (y - extent.y) * scale });
  plan.floor = floor.map((box) => ({ ...scaled(box), width: box.width * scale, height: box.height * scale }))[0];
  return new Map([...given].map(([name, point]) => [name, scaled(point)]));
}

/**
 * Gives positions to stops, and lines to the belts between neighbours. Returns the room that cards must keep out of.
 * @param {Plan} plan
 * @param {Run} run
 * @param {string[]} stops
 * @param {Style} style
 */
function inRingOrLine(plan, run, stops, { isUpright }) {
  const belts = new Set(run.data.paths.filter((path) => path[3] !== null).map(([from, to]) => pairOf(from, to)));
  const hasBelt = stops.map((name, index) => belts.has(pairOf(name, stops[(index + 1) % stops.length])));
  const forwards = hasBelt.slice(0, -1).filter(Boolean).length;
  const hasFleet = run.nodes.some((node) => node.role === "fleet");
  const isLine = hasFleet ? stops.length <= 2 && belts.size === forwards : belts.size === forwards;
  const cards = [...plan.cards.values()].filter((card) => stops.includes(card.name));
  const pitch = Math.max(100, ...cards.map((card) => (isUpright ? card.height : card.width))) + 36;
  const [long, short] = [
    Math.max(2, Math.min(stops.length, 4 * cards.length + 8) - 1.4) * pitch * 0.25,
    isUpright ? 48 : 100,
  ];
  /** @type {(x: number, y: number) => Point} */
  const turned = (x, y) => (isUpright ? { x: -y, y: x } : { x, y });
  const corners = [
    [-long, 0],
    [-long, -short],
    [short - long, -short],
    [long - short, -short],
    [long, -short],
    [long, 0],
  ];
  const half = corners.map(([x, y]) => turned(x, y));
  const ring = rounded(
    [...half.slice(0, -1), ...half.slice(1).map(({ x, y }) => ({ x: -x, y: -y })), half[0]].slice(0, -1),
  );
  /** @type {(index: number) => Point} */
  const at = (index) =>
    isLine ? turned(index * Math.max(pitch, 600 / stops.length), 0) : along(ring, index / stops.length);
  stops.forEach((name, index) => {
    plan.stops.set(name, at(index));
    const line = Array.from({ length: 25 }, (_, step) => at(index + step / 24));
    if (hasBelt[index]) plan.paths.set(pairOf(name, stops[(index + 1) % stops.length]), { line, isBelt: true });
  });
  const points = [...plan.stops.values()].map((point) => around(point, STOP_SIZE));
  return isLine
    ? points
    : [
        ...points,
        ...ring.map((point) => around(point, 12)),
        boundsOf(ring.map(({ x, y }) => around({ x: 0.7 * x, y: 0.7 * y }, 0))),
      ];
}
