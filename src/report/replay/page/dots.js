// The entities and vehicles, and their way from one place to the next.
//
// In the model an entity changes its place in no time. Here its dot then takes a moment of real time to get there, along
// the arrow. That is only for the eye: every count is that of the present time.

import { setAttributes, shape } from "./dom.js";
import { along } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */

/**
 * @typedef {object} Mark Where a dot belongs.
 * @property {number} entity 0 for a thing that is none.
 * @property {Point} point
 * @property {number} radius 0 if it is only counted, or has left.
 * @property {number} node Where it is, or `UNDER_WAY`.
 * @property {string} look Its classes.
 *
 * @typedef {object} Dot
 * @property {SVGCircleElement} element
 * @property {Mark} mark
 * @property {Point} point Where it is drawn.
 * @property {number} radius
 * @property {Point[]} way The line on which it travels, without its goal. Empty once it is there.
 * @property {number} start When it set out, in milliseconds.
 * @property {number} duration
 */

/** Between two stations, or carried. Its place changes with every frame. */
export const UNDER_WAY = -1;
const [JOURNEY_MS, SHUFFLE_MS] = [650, 260];
const TRAVELLING_RADIUS = 6;
const MOST_LEAVING = 200;

export class Dots {
  /**
   * @param {Element} parent
   * @param {import("./floor.js").Floor} floor
   */
  constructor(parent, floor) {
    this.floor = floor;
    this.group = shape(parent, "g", { class: "dots" });
    this.halo = shape(parent, "circle", { class: "halo", r: 11, visibility: "hidden" });
    /** @type {Map<number | string, Dot>} By the entity, or by the place for all but an entity's chief dot. */
    this.dots = new Map();
    /** @type {Set<Dot>} They go when they have arrived. */
    this.leaving = new Set();
  }

  /**
   * @param {Mark} mark
   * @param {Point} point
   * @returns {Dot}
   */
  add(mark, point) {
    const element = shape(this.group, "circle", { class: mark.look });
    return { element, mark, point, radius: NaN, way: [], start: 0, duration: 1 };
  }

  /**
   * @param {Dot} dot
   * @param {Mark} mark
   * @param {number[]} nodes Those that it has been at, if it is to travel.
   * @param {number} now
   */
  send(dot, mark, nodes, now) {
    const lines = nodes.flatMap((node, index) => this.floor.lineBetween(node, nodes[index + 1] ?? mark.node));
    const isFar = nodes.some((node) => node !== mark.node && node !== UNDER_WAY) && mark.node !== UNDER_WAY;
    Object.assign(dot, { way: [dot.point, ...lines], start: now, duration: isFar ? JOURNEY_MS : SHUFFLE_MS });
  }

  /**
   * Gives every dot its place.
   * @param {Map<number | string, Mark>} marks
   * @param {((entity: number) => {point: Point, nodes: number[]} | undefined) | undefined} originOf Where a new dot comes
   *   from. Without it, all are at their places at once.
   * @param {number} now
   */
  place(marks, originOf, now) {
    for (const [key, dot] of this.dots) {
      if (marks.has(key)) continue;
      this.dots.delete(key);
      // One that has left, or has joined those who are only counted, finishes its way.
      if (originOf && dot.way.length && !dot.mark.radius && this.leaving.size < MOST_LEAVING) this.leaving.add(dot);
      else dot.element.remove();
    }
    for (const [key, mark] of marks) {
      let dot = this.dots.get(key);
      if (!dot) {
        const origin = typeof key === "number" ? originOf?.(key) : undefined;
        this.dots.set(key, (dot = this.add(mark, origin?.point ?? mark.point)));
        if (origin) this.send(dot, mark, origin.nodes, now);
      } else if (originOf && typeof key === "number") {
        const hasMoved =
          mark.node !== UNDER_WAY && (mark.point.x !== dot.mark.point.x || mark.point.y !== dot.mark.point.y);
        if (mark.node !== dot.mark.node || (hasMoved && !dot.way.length)) this.send(dot, mark, [dot.mark.node], now);
      } else {
        dot.way = [];
      }
      if (mark.look !== dot.mark.look) dot.element.setAttribute("class", mark.look);
      dot.mark = mark;
    }
    for (const dot of originOf ? [] : this.leaving) dot.way = [];
  }

  /**
   * Sends a thing that is no entity along an arrow.
   * @param {number} from
   * @param {number} to
   * @param {number} now
   */
  pass(from, to, now) {
    const line = this.floor.lineBetween(from, to);
    if (!line.length || this.leaving.size >= MOST_LEAVING) return;
    const dot = this.add({ entity: 0, point: line[line.length - 1], radius: 0, node: to, look: "dot thing" }, line[0]);
    this.leaving.add(Object.assign(dot, { way: line, start: now, duration: JOURNEY_MS / 1.5 }));
  }

  /**
   * Draws them where they have got to, and says whether any is still on its way.
   * @param {number} now
   * @param {number} followed
   */
  draw(now, followed) {
    let isMoving = false;
    for (const dot of [...this.dots.values(), ...this.leaving]) {
      const done = dot.way.length ? Math.max(0, now - dot.start) / dot.duration : 1;
      let { point, radius } = dot.mark;
      if (done < 1) {
        point = along([...dot.way, point], done * done * (3 - 2 * done));
        radius ||= dot.duration > SHUFFLE_MS ? TRAVELLING_RADIUS * Math.min(1, 5 * (1 - done)) : 0;
        isMoving = true;
      } else if (this.leaving.delete(dot)) {
        dot.element.remove();
      } else if (dot.way.length) {
        dot.way = [];
      }
      if (point.x !== dot.point.x || point.y !== dot.point.y || radius !== dot.radius) {
        const { cx, cy, r } = dot.element;
        [cx.baseVal.value, cy.baseVal.value, r.baseVal.value] = [point.x, point.y, radius];
        [dot.point, dot.radius] = [point, radius];
      }
    }
    const point = this.dots.get(followed)?.point;
    setAttributes(this.halo, point ? { cx: point.x, cy: point.y, visibility: "visible" } : { visibility: "hidden" });
    return isMoving;
  }

  /** The dots of entities that can be seen. */
  visible() {
    return [...this.dots.values()].filter((dot) => dot.mark.entity && dot.radius > 0);
  }
}
