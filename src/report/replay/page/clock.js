// Times and durations as people read them.

import { brief } from "./dom.js";
import { clamp } from "./geometry.js";

/** @type {Record<string, number>} */
const SECONDS = { s: 1, min: 60, h: 3600, d: 86_400 };
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
/** A clock without a date starts in the week of this Monday. */
const FIRST_MONDAY = Date.UTC(2001, 0, 1);

export class Clock {
  /**
   * @param {import("./run.js").Data["clock"]} clock The model's, if it has one.
   * @param {number} detail The shortest time that matters.
   */
  constructor(clock, detail) {
    this.clock = clock;
    const decimals = clamp(Math.ceil(-Math.log10(detail)), 0, 12);
    this.numbers = new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    this.hasSeconds = clock !== null && detail * SECONDS[clock.unit] < 10;
  }

  /** @param {number} time Gives such as "Mon 08:15", "week 2 Mon 08:15", "2026-03-02 Mon 08:15" or "495.0". */
  moment(time) {
    if (!this.clock) return this.numbers.format(time);
    const { unit, isDated, wallTimes } = this.clock;
    const [since, seconds] = wallTimes.findLast(([since]) => since <= time) ?? wallTimes[0];
    const wall = new Date(Math.round(1000 * (seconds + (time - since) * SECONDS[unit])));
    const [date, hour] = wall.toISOString().split("T");
    const week = Math.floor((wall.getTime() - FIRST_MONDAY) / (7000 * SECONDS.d)) + 1;
    const prefix = isDated ? `${date} ` : week === 1 ? "" : `week ${week} `;
    return `${prefix}${WEEKDAYS[wall.getUTCDay()]} ${hour.slice(0, this.hasSeconds ? 8 : 5)}`;
  }

  /** @param {number} time Gives what follows "at" or "since". */
  phrase(time) {
    return this.clock ? this.moment(time) : `time ${this.moment(time)}`;
  }

  /** @param {number} length */
  duration(length) {
    return this.clock ? `${brief(length)}\u00a0${this.clock.unit}` : brief(length);
  }
}
