// Points, boxes and lines.

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{x: number, y: number, width: number, height: number}} Box Its centre and its size. */

/** @type {(from: Point, to: Point, share: number) => Point} */
export const mix = (from, to, share) => ({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) });

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** @type {(line: Point[]) => number} */
export const lengthOf = (line) =>
  line.reduce((sum, point, index) => sum + distance(point, line[index && index - 1]), 0);

/** @type {(line: Point[]) => string} */
export const outline = (line) => line.map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

/** @type {(a: Box, b: Box, gap: number) => boolean} */
export const overlap = (a, b, gap) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 + gap && Math.abs(a.y - b.y) < (a.height + b.height) / 2 + gap;

/**
 * The first part of a line.
 * @param {Point[]} line
 * @param {number} length
 */
export function startOf(line, length) {
  for (let index = 1; index < line.length; index++) {
    const step = distance(line[index - 1], line[index]);
    if (step > length) return [...line.slice(0, index), mix(line[index - 1], line[index], Math.max(0, length) / step)];
    length -= step;
  }
  return line;
}

/**
 * @param {Point[]} line
 * @param {number} share
 */
export function along(line, share) {
  const part = startOf(line, share * lengthOf(line));
  return part[part.length - 1];
}

/**
 * Rounds a line's corners, by Chaikin's method.
 * @param {Point[]} line
 */
export function rounded(line) {
  for (let pass = 0; pass < 3; pass++) {
    const cuts = line.slice(1).flatMap((to, index) => [mix(line[index], to, 0.25), mix(line[index], to, 0.75)]);
    line = [line[0], ...cuts.slice(1, -1), line[line.length - 1]];
  }
  return line;
}

/**
 * Where the line from a box's centre to a point leaves the box.
 * @param {Box} box
 * @param {Point} point
 */
export function borderOf(box, point) {
  const reach = Math.max(Math.abs(point.x - box.x) / box.width, Math.abs(point.y - box.y) / box.height);
  return mix(box, point, reach > 0.5 ? 0.5 / reach : 0);
}

/**
 * A line between two boxes. It bends, so that the way back is another.
 * @param {Box} from
 * @param {Box} to
 * @param {number} bend As a share of its length.
 */
export function curve(from, to, bend) {
  const [start, end] = [borderOf(from, to), borderOf(to, from)];
  const { x, y } = mix(start, end, 0.5);
  const middle = { x: x + bend * (end.y - start.y), y: y - bend * (end.x - start.x) };
  return rounded([borderOf(from, middle), middle, borderOf(to, middle)]);
}

/** @type {(point: Point, size: number) => Box} */
export const around = ({ x, y }, size) => ({ x, y, width: size, height: size });

/**
 * The smallest box that holds them all.
 * @param {Box[]} boxes
 * @returns {Box}
 */
export function boundsOf(boxes) {
  if (!boxes.length) return around({ x: 0, y: 0 }, 1);
  let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const { x, y, width, height } of boxes) {
    [left, right] = [Math.min(left, x - width / 2), Math.max(right, x + width / 2)];
    [top, bottom] = [Math.min(top, y - height / 2), Math.max(bottom, y + height / 2)];
  }
  return { x: (left + right) / 2, y: (top + bottom) / 2, width: right - left, height: bottom - top };
}

/**
 * Moves a box to the nearest place at which it is clear of the others, and adds it to them.
 * @param {Box} box
 * @param {Box[]} others
 * @param {number} gap
 */
export function settle(box, others, gap) {
  const { x, y } = box;
  for (let step = 0; others.some((other) => overlap(box, other, gap)); step++) {
    const [radius, angle] = [8 * (1 + Math.floor(step / 16)), (step * Math.PI) / 8];
    [box.x, box.y] = [x + radius * Math.cos(angle), y - radius * Math.sin(angle)];
  }
  others.push(box);
}

/**
 * Puts boxes in rows under all the rest.
 * @param {Box[]} boxes
 * @param {Box} rest
 * @param {number} width The least that a row may have.
 */
export function putInRows(boxes, rest, width) {
  const left = rest.x - rest.width / 2;
  let [x, top, bottom] = [left, rest.y + rest.height / 2 + 20, 0];
  for (const box of boxes) {
    if (x > left && x + box.width > left + Math.max(width, rest.width)) [x, top] = [left, bottom + 16];
    [box.x, box.y] = [x + box.width / 2, top + box.height / 2];
    [x, bottom] = [x + box.width + 16, Math.max(bottom, top + box.height)];
  }
}

/**
 * A key for the line from one place or node to another.
 * @type {(from: string | number, to: string | number) => string}
 */
export const pairOf = (from, to) => `${from}\0${to}`;
