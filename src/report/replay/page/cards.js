// The box of one node: its size, the places for dots in it, and its words.

import { brief, setAttributes, setText, shape } from "./dom.js";
import { clamp } from "./geometry.js";
import { Sort } from "./run.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./run.js").Peaks} Peaks */
/** @typedef {import("./run.js").Span} Span */
/** @typedef {import("./scene.js").Scene} Scene */
/** @typedef {"put" | "items" | "queue" | "units" | "level" | "movers"} Part */

/**
 * @typedef {object} Section A grid of places with a caption under it. `x` and `y` are from the card's top left corner.
 * @property {Part} part
 * @property {number} places
 * @property {number} columns
 * @property {number} pitch
 * @property {number} x
 * @property {number} y
 * @property {number} width
 * @property {number} height
 * @property {number} baseline That of its first caption.
 * @property {SVGElement[]} captions
 * @property {SVGElement[]} cells The units, or else the bar of a level or the count of those who are not drawn.
 *
 * @typedef {(span: Span | undefined, key: string, point: Point, radius: number) => void} Seat
 * Takes note of a dot. An item that is no entity has no span, and one that is only counted has no radius.
 */

export const DOT_RADIUS = 6;
const [PADDING, TITLE_HEIGHT, LINE_HEIGHT, SECTION_GAP, PITCH] = [10, 30, 15, 12, 15];
/** A resource with more units is drawn as a bar. */
const MOST_UNITS = 400;
/** So many at each end of those who are only counted are followed, so that they are seen to come and go. */
const NEARLY_SHOWN = 12;
const LONGEST_NAME = 28;

const ruler = new OffscreenCanvas(1, 1).getContext("2d");

/** @param {string} text */
function titleWidth(text) {
  if (!ruler) return 8 * text.length;
  ruler.font = `600 14px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** @param {string} name Loses its middle if it is long, since names often differ only at their end. */
export function shortName(name) {
  const letters = [...name];
  return letters.length <= LONGEST_NAME ? name : `${letters.slice(0, 17).join("")}…${letters.slice(-10).join("")}`;
}

/** @param {number} peak Gives the length that a queue's section is made for. */
export const roomFor = (peak) => [0, 7, 10, 20].find((room) => peak <= room) ?? 30;

/**
 * @param {Part} part
 * @param {number} peak
 * @param {boolean} isNarrow
 * @returns {Section}
 */
function sectionFor(part, peak, isNarrow) {
  const section = {
    part,
    places: 0,
    columns: 1,
    pitch: PITCH,
    x: 0,
    y: 0,
    width: 100,
    height: 14,
    baseline: 0,
    captions: [],
    cells: [],
  };
  if (part === "level" || part === "movers") return { ...section, height: part === "level" ? 14 : 0 };
  if (part === "units") {
    const columns =
      peak <= 4 ? peak : peak <= 30 ? Math.ceil(peak / Math.ceil(peak / 5)) : Math.ceil(Math.sqrt(1.5 * peak));
    Object.assign(section, { places: peak, columns: Math.max(1, columns), pitch: peak <= 30 ? 24 : PITCH });
  } else {
    section.columns = isNarrow || peak <= 7 ? 7 : 10;
    section.places = section.columns * clamp(Math.ceil(roomFor(peak) / section.columns), 1, 3);
  }
  const margin = part === "units" ? 0 : 8;
  section.width = Math.max(part === "units" ? (peak < 10 ? 88 : 108) : 0, section.columns * section.pitch + margin);
  section.height = Math.max(1, Math.ceil(section.places / section.columns)) * section.pitch + margin;
  return section;
}

/**
 * @param {import("./run.js").Role} role
 * @param {Peaks} peaks
 * @returns {Part[]}
 */
function partsOf(role, peaks) {
  /** @type {(...parts: ("put" | "queue")[]) => Part[]} */
  const ifUsed = (...parts) => parts.filter((part) => peaks[part] > 0);
  const units = peaks.units > MOST_UNITS ? "level" : "units";
  switch (role) {
    case "source":
    case "exit":
      return [];
    case "worker":
      return peaks.units ? [peaks.units === 1 ? "level" : units] : [];
    case "resource":
      return [...ifUsed("queue"), units];
    case "store":
      return [...ifUsed("put"), "items", ...ifUsed("queue")];
    case "container":
      return [...ifUsed("put"), "level", ...ifUsed("queue")];
    case "list":
      return ["items"];
    case "fleet":
    case "conveyor":
      return [...ifUsed("queue"), "movers"];
    case "queue":
      return peaks.units ? [...ifUsed("put"), "queue", units] : [...ifUsed("put"), "queue"];
  }
}

export class Card {
  /**
   * @param {import("./run.js").Run} run
   * @param {number} node
   * @param {Peaks} peaks
   * @param {boolean} isNarrow Whether its sections are one under another.
   */
  constructor(run, node, peaks, isNarrow) {
    this.node = node;
    this.role = run.nodes[node].role;
    this.name = run.nameOf(node);
    this.peaks = peaks;
    this.end = run.nodes[node].end;
    this.sections = partsOf(this.role, peaks).map((part) => {
      return sectionFor(part, part === "level" || part === "movers" ? 0 : Math.ceil(peaks[part]), isNarrow);
    });
    let [x, y, right, bottom] = [PADDING, TITLE_HEIGHT, titleWidth(shortName(this.name)) + PADDING, TITLE_HEIGHT];
    const tallest = Math.max(0, ...this.sections.map((section) => section.height));
    for (const section of this.sections) {
      [section.x, section.y] = [x, isNarrow ? y : y + (tallest - section.height) / 2];
      section.baseline = (isNarrow ? section.height : (tallest + section.height) / 2) + LINE_HEIGHT;
      const lines = section.part === "queue" ? 1 : 1 + peaks.down + peaks.off;
      [right, bottom] = [
        Math.max(right, x + section.width),
        Math.max(bottom, section.y + section.baseline + (lines - 1) * LINE_HEIGHT),
      ];
      if (isNarrow) y = bottom + 8;
      else x += section.width + SECTION_GAP;
    }
    this.x = 0;
    this.y = 0;
    this.width = this.sections.length
      ? right + PADDING
      : Math.max(this.role === "source" ? 108 : 76, right + 2 * PADDING);
    this.height = this.sections.length ? bottom + PADDING : 44;
    /** @type {SVGElement[]} The name and the count of a card without sections. */
    this.words = [];
  }

  /** @param {Element} parent */
  draw(parent) {
    const transform = `translate(${this.x - this.width / 2} ${this.y - this.height / 2})`;
    const isPill = !this.sections.length;
    const card = shape(parent, "g", { class: `node ${this.role}${this.end ? " lost" : ""}`, transform });
    shape(card, "title", {}, this.name);
    shape(card, "rect", { class: "box", width: this.width, height: this.height, rx: isPill ? 22 : 10 });
    const at = isPill
      ? { x: this.width / 2, y: 27, "text-anchor": "middle" }
      : { x: PADDING, y: 20, "text-anchor": "start" };
    this.words = [shape(card, "text", { class: "name", ...at }, shortName(this.name))];
    if (isPill) this.words.push(shape(card, "text", { ...at, class: "caption", y: 35 }));
    for (const section of this.sections) {
      const { part, width, height, pitch, columns } = section;
      const group = shape(card, "g", { class: part, transform: `translate(${section.x} ${section.y})` });
      if (part === "units") {
        const size = pitch - (pitch > PITCH ? 4 : 1);
        section.cells = Array.from({ length: section.places }, (_, index) => {
          const [x, y] = [(index % columns) * pitch, Math.floor(index / columns) * pitch];
          return shape(group, "rect", {
            class: "unit",
            x,
            y: y + (pitch - size) / 2,
            width: size,
            height: size,
            rx: size / 4,
          });
        });
      } else if (part !== "movers") {
        shape(group, "rect", { class: "lane", width, height, rx: Math.min(11, height / 2) });
        const more = { class: "more", x: 7, y: height - 7.5 };
        section.cells = [
          part === "level" ? shape(group, "rect", { class: "bar", height, rx: 7 }) : shape(group, "text", more),
        ];
      }
      section.captions = [0, 1, 2].map((line) =>
        shape(group, "text", { class: "caption", y: section.baseline + line * LINE_HEIGHT }),
      );
    }
  }

  /**
   * The middle of a place. A queue's head is at the top right.
   * @param {Section} section
   * @param {number} index
   * @returns {Point}
   */
  placeIn({ part, x, y, columns, pitch }, index) {
    const [column, row] = [index % columns, Math.floor(index / columns)];
    const [left, top] = [this.x - this.width / 2 + x, this.y - this.height / 2 + y];
    if (part !== "units") return { x: left + 4 + (columns - column - 0.5) * pitch, y: top + 4 + (row + 0.5) * pitch };
    return { x: left + (column + 0.5) * pitch - (pitch > PITCH ? 2 : 0.5), y: top + (row + 0.5) * pitch };
  }

  /** @param {number | undefined} count How many have come this way, if that is known. */
  showTotal(count) {
    if (this.sections.length) return;
    setAttributes(this.words[0], { y: count === undefined ? 27 : 20 });
    setText(this.words[1], count === undefined ? "" : brief(count) + (this.role === "source" ? " arrived" : ""));
  }

  /**
   * @param {Scene} scene
   * @param {Seat} seat
   * @param {number} followed An entity that is seated wherever it stands in a queue.
   */
  show(scene, seat, followed) {
    const state = scene.nodes[this.node];
    for (const section of this.sections) {
      /** @type {string[]} */
      let lines;
      if (section.part === "queue" || section.part === "put") {
        const waiters = state[section.part];
        this.showRow(section, waiters, waiters.length, seat, followed);
        lines = [`${brief(waiters.length)} waiting${section.part === "put" ? " to put" : ""}`];
      } else if (section.part === "items") {
        const count = Math.max(state.stored.length, state.contents ?? 0);
        this.showRow(section, state.stored, count, seat, followed);
        const isUnknown = state.contents === undefined && !count;
        lines = [isUnknown ? "" : `${outOf(count, state.capacity)} ${this.role === "list" ? "in the list" : "stored"}`];
      } else if (section.part === "movers") {
        const loaded = state.motions.filter((span) => span.entity).length;
        lines = [
          this.role === "fleet"
            ? `${outOf(loaded, state.motions.length)} loaded`
            : `${brief(state.motions.length)} on it`,
        ];
      } else if (this.role === "worker") {
        lines = this.showWorkers(section, scene);
      } else if (this.role === "container") {
        const full = Number.isFinite(state.capacity) ? Number(state.capacity) : this.peaks.items;
        showBar(section, state.contents ?? 0, full);
        lines = [state.contents === undefined ? "" : outOf(state.contents, state.capacity)];
      } else {
        lines = this.showUnits(section, state, seat);
      }
      section.captions.forEach((caption, line) => setText(caption, lines[line] ?? ""));
    }
  }

  /**
   * @param {Section} section
   * @param {Span[]} spans
   * @param {number} count
   * @param {Seat} seat
   * @param {number} followed
   */
  showRow(section, spans, count, seat, followed) {
    const shown = count <= section.places ? count : section.places - 3;
    setText(section.cells[0], count > shown ? `+${brief(count - shown)}` : "");
    for (let index = 0; index < Math.max(shown, spans.length); index++) {
      const isNearly =
        index < shown + NEARLY_SHOWN || index >= count - NEARLY_SHOWN || spans[index].entity === followed;
      if (!isNearly) continue;
      const point = this.placeIn(section, index < shown ? index : section.places - 2);
      seat(spans[index], `${this.node} ${section.part} ${index}`, point, index < shown ? DOT_RADIUS : 0);
    }
  }

  /**
   * Units are known by their numbers while they are held or have failed. Of the others, only how many are down or off shift
   * is known, and those are drawn last.
   * @param {Section} section
   * @param {import("./scene.js").NodeState} state
   * @param {Seat} seat
   */
  showUnits(section, { uses, failed, inUse, down, capacity }, seat) {
    const onDuty = capacity ?? this.peaks.units;
    const [overtime, off] = [Math.max(0, inUse - onDuty), Math.max(0, this.peaks.units - Math.max(onDuty, inUse))];
    const lines = [`${outOf(inUse, overtime ? undefined : capacity)} in use`];
    if (down) lines.push(`${brief(down)} down`);
    if (overtime || off) lines.push(overtime ? `${brief(overtime)} in overtime` : `${brief(off)} off shift`);
    if (section.part === "level") {
      showBar(section, inUse, this.peaks.units);
      for (const span of uses.slice(0, MOST_UNITS)) seat(span, "", this, 0);
      return lines;
    }
    const looks = section.cells.map(() => "");
    const radius = section.pitch > PITCH ? DOT_RADIUS + 1 : DOT_RADIUS - 0.5;
    /** @type {(span: Span | undefined, index: number) => void} */
    const occupy = (span, index) => {
      looks[index] = "busy";
      seat(span, `${this.node} units ${index}`, this.placeIn(section, index), radius);
    };
    for (const span of uses) for (let unit = 0; unit < span.units; unit++) occupy(span, span.value - 1 + unit);
    let nobodys = inUse - looks.filter(Boolean).length;
    for (const span of failed) looks[span.value - 1] = "down";
    let idle = onDuty - inUse - down;
    let broken = down - looks.filter((look) => look === "down").length;
    section.cells.forEach((cell, index) => {
      if (!looks[index] && nobodys-- > 0) occupy(undefined, index);
      looks[index] ||= idle-- > 0 ? "idle" : broken-- > 0 ? "down" : "off";
      setAttributes(cell, { class: `unit ${looks[index]}` });
    });
    return lines;
  }

  /**
   * @param {Section} section
   * @param {Scene} scene
   */
  showWorkers(section, scene) {
    /** @type {Record<number, string>} */
    const words = { [Sort.busy]: "active", [Sort.passive]: "idle", [Sort.stopped]: "stopped" };
    const members = scene.nodes[this.node].members.sort((a, b) => a.entity - b.entity);
    const spans = members.map((life) => scene.states.get(life.entity));
    const states = spans.map((span) => words[span?.sort ?? -1] ?? "waiting");
    const active = states.filter((state) => state === "active").length;
    if (section.part === "units") {
      section.cells.forEach((cell, index) => setAttributes(cell, { class: `unit ${states[index] ?? "off"}` }));
    } else if (this.peaks.units > 1) {
      showBar(section, active, states.length);
    } else {
      // A lone process has a bar that fills as its hold goes by, if the end of that is known.
      const [span] = spans;
      const done =
        span?.sort === Sort.busy && span.to < Infinity ? (scene.time - span.from) / (span.to - span.from) : 1;
      showBar(section, active || states[0] === "stopped" ? done : 0, 1);
      setAttributes(section.cells[0], { class: `bar ${states[0] ?? ""}` });
    }
    return [states.length === 1 ? states[0] : states.length ? `${outOf(active, states.length)} active` : "not there"];
  }
}

/** @type {(part: number, whole: number | undefined) => string} */
const outOf = (part, whole) => (Number.isFinite(whole) ? `${brief(part)} of ${brief(Number(whole))}` : brief(part));

/** @type {(section: Section, part: number, whole: number) => void} */
const showBar = (section, part, whole) => {
  const width = section.width * clamp(part / whole || 0, 0, 1);
  // A short bar is a circle, so that it stays within the round end of its lane.
  const height = Math.min(width, section.height);
  setAttributes(section.cells[0], { width, height, y: (section.height - height) / 2 });
};
