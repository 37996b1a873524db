// The layout of a model that has places.
//
// Places with positions are put there. Those without go round a ring that vehicles cross and a conveyor follows, or along
// a line if there are only open conveyors. The other cards then take the best free room beside their neighbours.

import {
  along,
  around,
  boundsOf,
  clamp,
  distance,
  lengthOf,
  overlap,
  pairOf,
  putInRows,
  rounded,
  settle,
} from "./geometry.js";

/** @typedef {import("./cards.js").Card} Card */
/** @typedef {import("./geometry.js").Box} Box */
/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./layout.js").Plan} Plan */
/** @typedef {import("./run.js").Run} Run */
/** @typedef {{width: number, height: number}} Room */

export const STOP_SIZE = 30;
/** Cards keep clear of so many ways. */
const MOST_WAYS = 200;
const SIDES = [-1, 0, 1].flatMap((y) => [-1, 0, 1].map((x) => ({ x, y }))).filter(({ x, y }) => x || y);

/**
 * The ends of paths and motions: first along each conveyor, and then in the order in which their stations were made.
 * @param {Run} run
 * @param {Set<string>} visited
 */
export function stopsInOrder(run, visited) {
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
 * @param {boolean} isUpright
 * @param {Room} room
 */
export function byPlaces(plan, run, stops, isUpright, room) {
  const positions = onTheFloor(plan, run, isUpright, room);
  const isGiven = positions.size > 0 || plan.floor !== undefined;
  const taken = isGiven ? atPositions(plan, stops, positions) : inRingOrLine(plan, run, stops, isUpright);
  const centre = boundsOf([...positions.values(), ...plan.stops.values()].map((point) => around(point, 1)));
  /** @type {(...names: string[]) => Point[]} */
  const lineOf = (...names) => names.flatMap((name) => plan.stops.get(name) ?? []);
  for (const [from, to, , conveyor] of run.data.paths) {
    if (!plan.paths.has(pairOf(from, to)))
      plan.paths.set(pairOf(from, to), { line: lineOf(from, to), isBelt: conveyor !== null });
  }
  const rides = plan.arrows
    .map(({ from, to }) => lineOf(run.nameOf(from), run.nameOf(to)))
    .filter((line) => line.length > 1);
  for (const line of [...rides, ...[...plan.paths.values()].map((path) => path.line)].slice(0, MOST_WAYS)) {
    const count = Math.ceil(lengthOf(line) / 20);
    for (let index = 0; index <= count; index++) taken.push(around(along(line, index / count || 0), 14));
  }

  const left = new Map(plan.cards);
  const floor = plan.floor ? [plan.floor] : [];
  /**
   * Puts a card on the free side of a box that faces outwards, and that leaves the picture largest.
   * @type {(card: Card, box: Box, gap: number) => void}
   */
  const putBeside = (card, box, gap) => {
    const used = boundsOf([...taken, ...floor]);
    const sides = SIDES.map(({ x, y }) => {
      const [across, down] = [box.width + card.width, box.height + card.height].map(
        (size) => size / 2 + (x && y ? gap / 3 : gap),
      );
      const place = { x: box.x + x * across, y: box.y + y * down, width: card.width, height: card.height };
      const all = boundsOf([used, place]);
      const outwards = (distance(place, centre) - distance(box, centre)) / distance(place, box);
      const blocked = taken.some((other) => overlap(place, other, 1)) ? 100 : 0;
      const size = Math.max(all.width / room.width, all.height / room.height, 0.9);
      return { place, cost: blocked + 6 * size - 0.3 * outwards + (x && y ? 0.5 : y ? 0 : 0.05) };
    });
    settle(Object.assign(card, sides.sort((a, b) => a.cost - b.cost)[0].place), taken, 1);
    left.delete(card.node);
  };
  for (const card of left.values()) {
    const [stop, position] = [plan.stops.get(card.name), positions.get(card.name)];
    if (stop) putBeside(card, around(stop, STOP_SIZE), 6);
    else if (position && left.delete(card.node)) settle(Object.assign(card, position), taken, 8);
  }
  // The most used routes are first, so each card goes beside its chief neighbour.
  for (;;) {
    const arrows = plan.arrows.filter(({ from, to }) => left.has(from) || left.has(to));
    const arrow = arrows.find(({ from, to }) => left.has(from) !== left.has(to)) ?? arrows[0];
    const card = arrow && (left.get(arrow.from) ?? left.get(arrow.to));
    if (!card) break;
    const neighbour = card.node === arrow.from ? arrow.to : arrow.from;
    putBeside(card, (!left.has(neighbour) && plan.cards.get(neighbour)) || centre, 36);
  }
  // What has no route, such as a fleet's own card, takes a corner if one is free.
  const used = boundsOf([...taken, ...floor]);
  for (const card of left.values()) {
    const corners = SIDES.filter(({ x, y }) => x && y)
      .reverse()
      .map(({ x, y }) => {
        const { width, height } = card;
        return {
          x: used.x + (x * (used.width - width)) / 2,
          y: used.y + (y * (used.height - height)) / 2,
          width,
          height,
        };
      });
    const corner = corners.find((corner) => !taken.some((other) => overlap(corner, other, 16)));
    if (corner && left.delete(card.node)) taken.push(Object.assign(card, corner));
  }
  putInRows([...left.values()], used, 0);
}

/**
 * Scales the positions that the model has given to the room, or further if their cards would not be clear of each other.
 * @param {Plan} plan
 * @param {Run} run
 * @param {boolean} isUpright Turns them by a quarter, unless there is a floor plan.
 * @param {Room} room
 */
function onTheFloor(plan, run, isUpright, room) {
  const { places, floorPlan } = run.data;
  /** @type {Map<string, Point>} */
  const given = new Map();
  for (const [name, at] of places) {
    if (at) given.set(name, isUpright && !floorPlan ? { x: at[1], y: at[0] } : { x: at[0], y: -at[1] });
  }
  const floor = floorPlan ? [{ ...floorPlan, x: floorPlan.width / 2, y: -floorPlan.height / 2 }] : [];
  const extent = boundsOf([...[...given.values()].map((point) => around(point, 0)), ...floor]);
  /** @type {(width: number, height: number) => number} */
  const scaleFor = (width, height) => 1 / (Math.max(extent.width / width, extent.height / height) || 1);
  const usual = floorPlan
    ? scaleFor(Math.max(600, room.width - 16), Math.max(400, room.height - 16))
    : scaleFor(Math.max(150, room.width - 330), Math.max(150, room.height - 270));
  const cards = [...plan.cards.values()].flatMap(({ name, width, height }) => {
    const point = given.get(name);
    return point ? [{ ...point, width, height }] : [];
  });
  // A card beside a stop has more freedom than one that is itself at its position.
  const gap = run.data.paths.length || run.nodes.some(({ role }) => role === "fleet") ? 0 : 40;
  let needed = 0;
  for (const [index, a] of cards.entries()) {
    for (const b of cards.slice(0, index).filter((b) => distance(a, b) > 0)) {
      const across = ((a.width + b.width) / 2 + gap) / Math.abs(a.x - b.x);
      needed = Math.max(needed, Math.min(across, ((a.height + b.height) / 2 + gap) / Math.abs(a.y - b.y)));
    }
  }
  const scale = clamp(needed, usual, scaleFor(1500, 1500));
  /** @type {(point: Point) => Point} */
  const scaled = ({ x, y }) => ({ x: (x - extent.x) * scale, y: (y - extent.y) * scale });
  plan.floor = floor.map((box) => ({ ...scaled(box), width: box.width * scale, height: box.height * scale }))[0];
  return new Map([...given].map(([name, point]) => [name, scaled(point)]));
}

/**
 * Gives the stops their positions, and those that have none some room in the middle. Returns the room that they take.
 * @param {Plan} plan
 * @param {string[]} stops
 * @param {Map<string, Point>} positions
 */
function atPositions(plan, stops, positions) {
  /** @type {Box[]} */
  const taken = [];
  for (const name of stops.toSorted((a, b) => Number(positions.has(b)) - Number(positions.has(a)))) {
    const box = around(positions.get(name) ?? { x: 0, y: 0 }, STOP_SIZE);
    if (positions.has(name)) taken.push(box);
    else settle(box, taken, 2 * STOP_SIZE);
    plan.stops.set(name, box);
  }
  return taken;
}

/**
 * Gives positions to stops, and lines to the belts between neighbours. Returns the room that cards must keep out of.
 * @param {Plan} plan
 * @param {Run} run
 * @param {string[]} stops
 * @param {boolean} isUpright
 */
function inRingOrLine(plan, run, stops, isUpright) {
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
