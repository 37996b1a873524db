// What one entity has done, as a list.

import { brief, child } from "./dom.js";
import { End, OUTCOMES, Sort, isWait, partitionPoint } from "./run.js";

/** @typedef {import("./clock.js").Clock} Clock */
/** @typedef {import("./run.js").Run} Run */

/** @typedef {{time: number, words: string, lasting: string}} Line */

/** A longer history is listed in parts of so many lines. */
const LINES = 200;

/**
 * What an entity has done, in order.
 * @param {Run} run
 * @param {Clock} clock
 * @param {number} entity
 * @returns {Line[]}
 */
export function historyOf(run, clock, entity) {
  const spans = run.histories.get(entity) ?? [];
  const arrival = run.lives.get(entity)?.from;
  /** @type {(Line & {order: number})[]} */
  const lines = [];
  /** @type {{line: Line, node: number, from: number, to: number} | undefined} */
  let ride;
  for (const span of spans) {
    const [name, length] = [span.sort === Sort.attribute ? "" : run.nameOf(span.node), span.to - span.from];
    const lasting = length > 0 && length < Infinity ? `for ${clock.duration(length)}` : "";
    /** @type {(words: string, time?: number, order?: number) => Line} */
    const add = (words, time = span.from, order = span.step) => lines[lines.push({ time, words, lasting: "", order }) - 1];
    if (span.sort === Sort.life) {
      add("arrives", span.from, -1);
      if (length < Infinity) {
        const line = add(span.end in OUTCOMES ? `leaves: ${OUTCOMES[span.end]}` : "leaves", span.to, Infinity);
        line.lasting = lasting && `after ${clock.duration(length)}`;
      }
    } else if (span.sort === Sort.attribute) {
      add(
        `${run.data.attributes[span.node]} ${span.from === arrival ? "is" : "becomes"} ${run.data.texts[span.value]}`,
        span.from,
        span.step + 0.25,
      );
    } else if (isWait(span)) {
      if (length > 0) add(`waits ${span.sort === Sort.putQueue ? "to put into" : "for"} ${name}`).lasting = lasting;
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
      const which = span.units > 1 ? `${brief(span.units)} units` : `unit ${span.value}`;
      add(run.peaks[span.node].units > 1 ? `uses ${name}, ${which}` : `uses ${name}`).lasting = lasting;
      if (span.end === End.evicted) add(`loses its place at ${name}`, span.to);
    } else if (span.sort === Sort.stored) {
      add(`is in ${name}`).lasting = lasting;
    } else if (span.sort === Sort.note) {
      add(run.data.texts[span.value], span.from, span.step + 0.5);
    } else if (span.sort === Sort.motion) {
      // The legs of one ride are one line.
      if (ride?.node !== span.node || ride.to !== span.from)
        ride = { line: add(""), node: span.node, from: span.from, to: 0 };
      const { mover, ends, length } = run.motions[span.value];
      ride.to = span.to;
      ride.line.words = `rides ${name}${length ? "" : ` ${mover}`} to ${ends[1]}`;
      if (span.to < Infinity) ride.line.lasting = `for ${clock.duration(span.to - ride.from)}`;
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
    /** @type {(Line & {day: string, hour: string})[]} */
    this.lines = [];
    this.first = -1;
    this.passed = -1;
  }

  /**
   * @param {Line[]} lines
   * @param {Clock} clock
   */
  set(lines, clock) {
    this.lines = lines.map((line) => {
      const parts = clock.moment(line.time).split(" ");
      return { ...line, hour: parts.pop() ?? "", day: parts.join(" ") };
    });
    [this.first, this.passed] = [-1, -1];
  }

  /** @param {number} time */
  show(time) {
    const passed = partitionPoint(this.lines, (line) => line.time <= time);
    if (passed === this.passed) return;
    const first = Math.max(0, passed - 1) - (Math.max(0, passed - 1) % LINES);
    if (first !== this.first) {
      this.list.replaceChildren();
      let day = "";
      for (const line of this.lines.slice(first, first + LINES + 1)) {
        const item = child(this.list, "li");
        if (line.day !== day) item.dataset.day = day = line.day;
        const row = child(item, this.goTo ? "button" : "div");
        child(row, "time", "", line.hour);
        child(row, "span", "", line.words);
        child(row, "small", "", line.lasting);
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
