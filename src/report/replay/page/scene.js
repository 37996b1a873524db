// The state of a run at one time, and the colours of its entities.

import { Sort, isAtStation } from "./run.js";

/** @typedef {import("./run.js").Run} Run */
/** @typedef {import("./run.js").Span} Span */

/**
 * @typedef {object} NodeState
 * @property {Span[]} queue Those who wait to take, by priority and then by their time of asking.
 * @property {Span[]} put
 * @property {Span[]} stored
 * @property {Span[]} uses
 * @property {Span[]} failed
 * @property {Span[]} members The lives of a kind's entities.
 * @property {Span[]} motions
 * @property {number} inUse As the station has told it, or else the units that are held.
 * @property {number} down
 * @property {number | undefined} capacity Only a thing with a name tells it.
 * @property {number | undefined} contents
 *
 * @typedef {object} Scene
 * @property {number} time
 * @property {NodeState[]} nodes
 * @property {Map<number, Span>} places For each entity, what carries it, or else the station that it came to last.
 * @property {Map<number, Span>} states For each worker that is busy, passive or stopped.
 */

/**
 * @param {Run} run
 * @param {number} time
 * @returns {Scene}
 */
export function sceneAt(run, time) {
  /** @type {NodeState[]} */
  const nodes = run.nodes.map(() => ({
    queue: [],
    put: [],
    stored: [],
    uses: [],
    failed: [],
    members: [],
    motions: [],
    inUse: NaN,
    down: 0,
    capacity: undefined,
    contents: undefined,
  }));
  /** @type {Scene} */
  const scene = { time, nodes, places: new Map(), states: new Map() };
  for (const span of run.at(time)) {
    const node = nodes[span.node];
    switch (span.sort) {
      case Sort.life:
        node.members.push(span);
        break;
      case Sort.queue:
      case Sort.requeue:
        node.queue.push(span);
        break;
      case Sort.putQueue:
        node.put.push(span);
        break;
      case Sort.stored:
        node.stored.push(span);
        break;
      case Sort.use:
        node.uses.push(span);
        break;
      case Sort.failed:
        node.failed.push(span);
        break;
      case Sort.motion:
        node.motions.push(span);
        break;
      case Sort.capacity:
        node.capacity = span.value;
        break;
      case Sort.down:
        node.down = span.value;
        break;
      case Sort.contents:
        node.contents = span.value;
        break;
      case Sort.occupied:
        node.inUse = span.value;
        break;
      case Sort.busy:
      case Sort.passive:
      case Sort.stopped:
        scene.states.set(span.entity, span);
        break;
    }
    if (span.entity && (span.sort === Sort.motion || (isAtStation(span) && !run.isTransport(span.node)))) {
      const other = scene.places.get(span.entity);
      if (
        !other ||
        span.sort === Sort.motion ||
        (other.sort !== Sort.motion && (other.from - span.from || other.step - span.step) < 0)
      ) {
        scene.places.set(span.entity, span);
      }
    }
  }
  for (const node of nodes) {
    for (const queue of [node.queue, node.put])
      queue.sort((a, b) => a.value - b.value || a.from - b.from || a.entity - b.entity);
    node.stored.sort((a, b) => a.from - b.from || a.entity - b.entity);
    if (Number.isNaN(node.inUse)) node.inUse = node.uses.reduce((sum, span) => sum + span.units, 0);
  }
  return scene;
}

/** `picture.css` has so many colours. Further values share a grey. */
const COLOURS = 8;
/** In place of an attribute's number. */
export const BY_KIND = -1;

/** The colours of entities, by their kind or by an attribute. */
export class Colours {
  /** @param {number} by */
  constructor(by) {
    this.by = by;
    /** @type {string[]} The values that have a colour. They keep it as more data comes. */
    this.values = [];
    this.hasOthers = false;
  }

  /**
   * Each value, with the number of entities that have had it.
   * @param {Run} run
   * @param {number} by
   */
  static tally(run, by) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const span of run.spans) {
      const isKind = by === BY_KIND && span.sort === Sort.life && run.nodes[span.node].role === "source";
      if (isKind || (span.sort === Sort.attribute && span.node === by)) {
        const value = isKind ? run.nameOf(span.node) : run.data.texts[span.value];
        counts.set(value, (counts.get(value) ?? 0) + 1);
      }
    }
    return counts;
  }

  /** @param {Run} run Gives the first attribute with few values, or else the kind. */
  static usual(run) {
    return run.data.attributes.findIndex((_, by) => {
      const values = Colours.tally(run, by).size;
      return values >= 2 && values <= COLOURS;
    });
  }

  /** @param {Run} run Its most frequent values get the colours that are left. */
  learn(run) {
    const fresh = [...Colours.tally(run, this.by)].filter(([value]) => !this.values.includes(value));
    const chosen = fresh.sort((a, b) => b[1] - a[1]).slice(0, COLOURS - this.values.length);
    this.values.push(...chosen.map(([value]) => value).sort(new Intl.Collator("en", { numeric: true }).compare));
    this.hasOthers ||= fresh.length > chosen.length;
  }

  /**
   * Gives each entity's colour at a time: its place in `values`, or -1.
   * @param {Run} run
   * @param {number} time
   * @returns {(entity: number) => number}
   */
  at(run, time) {
    /** @type {Map<number, number>} */
    const colours = new Map();
    /** @type {(span: Span) => boolean} */
    const tells = (span) =>
      this.by === BY_KIND ? span.sort === Sort.life : span.sort === Sort.attribute && span.node === this.by;
    /** @type {(span: Span) => number} */
    const colour = (span) =>
      this.values.indexOf(this.by === BY_KIND ? run.nameOf(span.node) : run.data.texts[span.value]);
    for (const span of run.at(time)) if (tells(span)) colours.set(span.entity, colour(span));
    return (entity) => {
      const known = colours.get(entity);
      if (known !== undefined || (run.lives.get(entity)?.to ?? Infinity) > time) return known ?? -1;
      // One that is on its way out keeps its last colour.
      const last = run.histories.get(entity)?.findLast(tells);
      return last ? colour(last) : -1;
    };
  }
}
