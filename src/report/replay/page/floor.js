// What lies under the cards: the floor plan, paths, belts and arrows.

import { shortName } from "./cards.js";
import { brief, setAttributes, setText, shape } from "./dom.js";
import { along, distance, lengthOf, outline, pairOf, startOf } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./layout.js").Plan} Plan */
/** @typedef {import("./run.js").Run} Run */

const [THINNEST, THICKEST] = [1.2, 11];
/** Places without a station are named only if they are few, since those of a large network are mostly corners. */
const MOST_NAMED_STOPS = 30;

/**
 * A triangle that points from `base` to `tip`.
 * @param {Point} base
 * @param {Point} tip
 * @param {number} width
 */
function arrowhead(base, tip, width) {
  const scale = width / 2 / (distance(base, tip) || 1);
  const [x, y] = [(tip.y - base.y) * scale, (base.x - tip.x) * scale];
  return outline([{ x: base.x + x, y: base.y + y }, tip, { x: base.x - x, y: base.y - y }]);
}

export class Floor {
  /**
   * @param {Element} parent
   * @param {Plan} plan
   * @param {Run} run
   */
  constructor(parent, plan, run) {
    if (plan.floor && run.data.floorPlan) {
      const { x, y, width, height } = plan.floor;
      const place = { x: x - width / 2, y: y - height / 2, width, height, preserveAspectRatio: "none" };
      shape(parent, "rect", { class: "paper", ...place });
      if (run.data.floorPlan.image) shape(parent, "image", { ...place, href: run.data.floorPlan.image });
    }
    const paths = [...plan.paths.values()];
    const belts = paths.filter((path) => path.isBelt);
    for (const { line, isBelt } of paths) if (!isBelt) shape(parent, "polyline", { class: "path", points: outline(line) });
    const carried = belts.length ? " conveyed" : " carried";
    this.arrows = plan.arrows.map((arrow) => {
      const isCarried = [arrow.from, arrow.to].every((node) => plan.stops.has(run.nodes[node].name));
      const look = arrow.isSignal ? " signal" : run.nodes[arrow.to].end ? " lost" : isCarried ? carried : "";
      const group = shape(parent, "g", { class: `arrow${look}` });
      return { ...arrow, title: shape(group, "title"), shaft: shape(group, "polyline"), head: shape(group, "polygon") };
    });
    for (const { line } of belts) shape(parent, "polyline", { class: "belt-edge", points: outline(line) });
    for (const { line } of belts) {
      shape(parent, "polyline", { class: "belt", points: outline(line) });
      const length = lengthOf(line);
      for (let passed = 26; passed < length - 20; passed += 34) {
        const points = arrowhead(along(line, passed / length), along(line, (passed + 6) / length), 8);
        shape(parent, "polyline", { class: "chevron", points });
      }
    }
    const stations = new Set([...plan.cards.values()].map((card) => card.name));
    for (const [name, { x, y }] of plan.stops) {
      if (!stations.has(name) && plan.stops.size > MOST_NAMED_STOPS) continue;
      shape(parent, "circle", { class: "stop", cx: x, cy: y, r: 4 });
      if (!stations.has(name))
        shape(parent, "text", { class: "caption", x, y: y + 26, "text-anchor": "middle" }, shortName(name));
    }
    this.plan = plan;
    this.lines = new Map(
      plan.arrows
        .toReversed()
        .filter((it) => !it.isSignal)
        .map((it) => [pairOf(it.from, it.to), it.line]),
    );
  }

  /** @param {Run} run Makes each arrow as thick as its flow. */
  showFlows(run) {
    const counts = new Map(run.data.routes.map(([from, to, count, isSignal]) => [pairOf(from, to) + isSignal, count]));
    const most = run.data.routes.reduce((most, [, , count, isSignal]) => Math.max(most, isSignal ? 0 : count), 1);
    for (const { from, to, isSignal, line, title, shaft, head } of this.arrows) {
      const count = counts.get(pairOf(from, to) + isSignal) ?? 0;
      const width = isSignal ? THINNEST : Math.max(THINNEST, (THICKEST * count) / most);
      const stem = startOf(line, lengthOf(line) - 9 - 0.6 * width);
      setAttributes(shaft, { points: outline(stem), "stroke-width": width });
      setAttributes(head, {
        points: arrowhead(stem[stem.length - 1], along(line, 1 - 2 / (lengthOf(line) || 2)), 7 + 1.3 * width),
      });
      const verb = isSignal ? "wakes or stops" : "to";
      setText(
        title,
        `${run.nameOf(from)} ${verb} ${run.nameOf(to)}: ${brief(count)} ${count === 1 ? "time" : "times"}`,
      );
    }
  }

  /**
   * The line from one node to another: their arrow's, or none.
   * @param {number} from
   * @param {number} to
   */
  lineBetween(from, to) {
    return this.lines.get(pairOf(from, to)) ?? [];
  }

  /**
   * Where a vehicle or an item is.
   * @param {import("./run.js").Span} span
   * @param {import("./run.js").Motion} motion
   * @param {number} time
   * @returns {{point: Point, stop: string | undefined}} With the stop at which it stands, if it does.
   */
  positionOf(span, { ends, until, shares }, time) {
    const done = time >= until ? 1 : (time - span.from) / (until - span.from);
    const share = shares[0] + done * (shares[1] - shares[0]);
    const line = this.plan.paths.get(pairOf(...ends))?.line ?? ends.flatMap((name) => this.plan.stops.get(name) ?? []);
    const stop = ends[0] === ends[1] || share === 1 ? ends[1] : undefined;
    return { point: along(line, share), stop };
  }
}
