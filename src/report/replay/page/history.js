// What one entity has done, as a list.

import { brief, child } from "./dom.js";
import { End, OUTCOMES, Sort, isWait, partitionPoint } from "./run.js";

/** @typedef {import("./clock.js").Clock} Clock */
/** @typedef {import("./run.js").Run} Run */

/** A longer history is listed in parts of so many lines. */
const LINES = 200;

/**
 * What an entity has done, in order.
 * @param {Run} run
 * @param {Clock} clock
 * @param {number} entity
 * @returns {{time: number, words: string}[]}
 */
export function historyOf(run, clock, entity) {
  const spans = run.histories.get(entity) ?? [];
  const arrival = run.lives.get(entity)?.from;
  /** @type {{time: number, words: string, order: number}[]} */
  const lines = [];
  /** @type {{line: {words: string}, node: number, from: number, to: number} | undefined} */
  let ride;
  for (const span of spans) {
    const [name, length] = [span.sort === Sort.attribute ? "" : run.nameOf(span.node), span.to - span.from];
    const lasting = length > 0 && length < Infinity ? `, ${clock.duration(length)}` : "";
    /** @type {(words: string, time?: number, order?: number) => {words: string}} */
    const add = (words, time = span.from, order = span.step) => lines[lines.push({ time, words, order }) - 1];
    if (span.sort === Sort.life) {
      add("arrives", span.from, -1);
      if (length < Infinity)
        add(`leaves${span.end in OUTCOMES ? `: ${OUTCOMES[span.end]}` : ""}${lasting}`, span.to, Infinity);
    } else if (span.sort === Sort.attribute) {
      add(
        `${run.data.attributes[span.node]} ${span.from === arrival ? "is" : "becomes"} ${run.data.texts[span.value]}`,
        span.from,
        span.step + 0.25,
      );
    } else if (isWait(span)) {
      if (length > 0) add(`waits ${span.sort === Sort.putQueue ? "to put into" : "for"} ${name}${lasting}`);
      if (span.end === End.gaveUp) add(`gives up at ${name}`, span.to);
      else if (span.end === End.turnedAway) add(`is turned away at ${name}`, span.to);
      else if (
        span.end === End.normal &&
        span.to < Infinity &&
        run.nodes[span.node].role !== "resource" &&
        !run.isTransport(span.node)
      ) {
        add(`is served at ${name}`, span.to);
      }
    } else if (span.sort === Sort.use) {
      add(`uses ${name}, ${span.units > 1 ? `${brief(span.units)} units` : `unit ${span.value}`}${lasting}`);
      if (span.end === End.evicted) add(`loses its place at ${name}`, span.to);
    } else if (span.sort === Sort.stored) {
      add(`is in ${name}${lasting}`);
    } else if (span.sort === Sort.note) {
      add(run.data.texts[span.value], span.from, span.step + 0.5);
    } else if (span.sort === Sort.motion) {
      // The legs of one ride are one line.
      if (ride?.node !== span.node || ride.to !== span.from)
        ride = { line: add(""), node: span.node, from: span.from, to: 0 };
      const { mover, ends, length } = run.motions[span.value];
      ride.to = span.to;
      ride.line.words = `rides ${name}${length ? "" : ` ${mover}`} to ${ends[1]}`;
      if (span.to < Infinity) ride.line.words += `, ${clock.duration(span.to - ride.from)}`;
    }
  }
  return lines.sort((a, b) => a.time - b.time || a.order - b.order);
}

export class HistoryList {
  /**
   * @param {HTMLElement} list
   * @param {((time: number) => void) | undefined} goTo Is called with the time of a line that is chosen.
   */
  constructor(list, goTo) {
    this.list = list;
    this.goTo = goTo;
    /** @type {{time: number, moment: string, words: string}[]} */
    this.lines = [];
    this.first = -1;
    this.passed = -1;
  }

  /**
   * @param {ReturnType<typeof historyOf>} lines
   * @param {Clock} clock
   */
  set(lines, clock) {
    this.lines = lines.map(({ time, words }) => ({ time, words, moment: clock.moment(time) }));
    [this.first, this.passed] = [-1, -1];
  }

  /** @param {number} time */
  show(time) {
    const passed = partitionPoint(this.lines, (line) => line.time <= time);
    if (passed === this.passed) return;
    const first = Math.max(0, passed - 1) - (Math.max(0, passed - 1) % LINES);
    if (first !== this.first) {
      this.list.replaceChildren();
      for (const line of this.lines.slice(first, first + LINES + 1)) {
        const row = child(child(this.list, "li"), this.goTo ? "button" : "div");
        child(row, "time", "", line.moment);
        child(row, "span", "", line.words);
        row.onclick = () => this.goTo?.(line.time);
      }
    }
    [this.first, this.passed] = [first, passed];
    [...this.list.children].forEach((item, index) => {
      item.className = first + index >= passed ? "future" : first + index === passed - 1 ? "latest" : "";
    });
    const latest = this.list.querySelector(".latest");
    if (latest instanceof HTMLElement) this.list.scrollTop = latest.offsetTop - this.list.clientHeight / 2;
  }
}
