// The picture of a model: a page mounts it in an element, feeds it with a run, and has it show a time.

import { DOT_RADIUS, roomFor } from "./cards.js";
import { child, setAttributes, setText, shape } from "./dom.js";
import { Dots, UNDER_WAY } from "./dots.js";
import { Floor } from "./floor.js";
import { along, borderOf, clamp, distance } from "./geometry.js";
import { layOut } from "./layout.js";
import { Sort, listIn } from "./run.js";
import { BY_KIND, Colours, sceneAt } from "./scene.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./dots.js").Mark} Mark */
/** @typedef {import("./run.js").Run} Run */
/** @typedef {import("./run.js").Span} Span */
/** @typedef {import("./scene.js").Scene} Scene */

/**
 * @typedef {object} Drawing All that is made anew for a new layout.
 * @property {import("./layout.js").Plan} plan
 * @property {Floor} floor
 * @property {Dots} dots
 * @property {SVGGElement} fleet
 * @property {Map<string, SVGGElement>} vehicles
 */

/** Of the entities between stations, so many are drawn. */
const MOST_UNDER_WAY = 2000;
/** Of the spans that have ended since the last frame, so many can set a dot on its way. */
const MOST_ENDINGS = 600;
/** How near to a dot a click must be, in pixels of the screen. */
const REACH = 18;
const VEHICLE_PITCH = 23;
const NOTHING = "There is nothing to draw: this run has no resource, store, named list or named process.";

export class Picture {
  /**
   * @param {HTMLElement} element
   * @param {() => number} height The pixels that it should not exceed.
   * @param {(entity: number) => void} onFollow Hears whom the user has chosen: 0 for nobody.
   */
  constructor(element, height, onFollow) {
    element.classList.add("picture");
    this.height = height;
    this.onFollow = onFollow;
    this.stage = child(element, "div", "scroller");
    const label = "The model. The arrow keys choose an entity to follow, and Escape lets it go.";
    this.svg = shape(this.stage, "svg", { tabindex: 0, role: "group", "aria-label": label });
    this.empty = child(element, "p", "remark", NOTHING);
    const key = child(element, "div", "key");
    this.chooser = child(child(key, "label", "", "Colour by "), "select");
    this.legend = child(key, "p", "legend");
    this.colours = new Colours(BY_KIND);
    this.isChosen = false;
    /** @type {Run | undefined} */
    this.run = undefined;
    /** @type {Drawing | undefined} */
    this.drawing = undefined;
    /** @type {import("./run.js").Peaks[]} They never shrink, so that a live picture keeps still. */
    this.peaks = [];
    /** @type {Set<string>} */
    this.visited = new Set();
    /** What the present layout was made for. */
    this.needs = "";
    this.time = 0;
    this.followed = 0;
    this.frame = 0;
    /** @type {(number | undefined)[]} How many have passed each source and exit. */
    this.totals = [];
    this.listen();
  }

  listen() {
    this.svg.onclick = (event) => {
      const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM()?.inverse());
      const near = this.drawing?.dots
        .visible()
        .filter((dot) => distance(dot.point, point) * (this.drawing?.plan.scale ?? 1) < REACH);
      this.follow(near?.sort((a, b) => distance(a.point, point) - distance(b.point, point))[0]?.mark.entity ?? 0);
    };
    this.svg.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, Escape: 0 }[event.key];
      if (step === undefined) return;
      event.preventDefault();
      const entities = [...new Set(this.drawing?.dots.visible().map((dot) => dot.mark.entity))].sort(
        (a, b) => step * (a - b),
      );
      this.follow(step && (entities.find((entity) => step * (entity - this.followed) > 0) ?? entities[0] ?? 0));
    };
    this.chooser.onchange = () => {
      [this.colours, this.isChosen] = [new Colours(Number(this.chooser.value)), true];
      this.refresh();
    };
    let width = this.stage.clientWidth;
    new ResizeObserver(() => {
      if (width !== (width = this.stage.clientWidth)) requestAnimationFrame(() => this.refresh());
    }).observe(this.stage);
  }

  refresh() {
    if (!this.run) return;
    this.feed(this.run);
    this.show(this.time, false);
  }

  /** @param {number} entity 0 for nobody. */
  follow(entity) {
    this.followed = entity;
    this.show(this.time, true);
    this.onFollow(entity);
  }

  /** Forgets all that it has learnt of a run, before it is fed with another. */
  reset() {
    [this.peaks, this.visited, this.needs, this.followed] = [[], new Set(), "", 0];
    [this.colours, this.isChosen] = [new Colours(BY_KIND), false];
  }

  /** @param {Run} run The run, or more of it. */
  feed(run) {
    this.run = run;
    this.peaks = run.peaks.map((peaks, node) => {
      const before = this.peaks[node] ?? peaks;
      const isShort = run.nodes[node].role === "resource" && peaks.units < before.units;
      /** @type {(part: keyof typeof peaks) => number} */
      const most = (part) => Math.max(peaks[part], before[part]);
      return {
        queue: most("queue"),
        put: most("put"),
        items: most("items"),
        units: most("units"),
        down: most("down"),
        off: most("off") || Number(isShort),
      };
    });
    for (const { ends } of run.motions) this.visited.add(ends[0]).add(ends[1]);
    const { nodes, routes, places, paths, floorPlan } = run.data;
    const room = this.peaks.map(({ queue, put, items, ...rest }) => [[queue, put, items].map(roomFor), rest]);
    const links = routes.map(([from, to, , isSignal]) => [from, to, isSignal]);
    const needs = JSON.stringify([
      this.stage.clientWidth,
      nodes,
      room,
      links,
      places,
      paths,
      floorPlan && [floorPlan.width, floorPlan.height, floorPlan.image?.length],
      this.visited.size,
    ]);
    if (needs !== this.needs) this.drawing = this.draw(run);
    this.needs = needs;
    this.drawing?.floor.showFlows(run);
    this.showKey(run);
  }

  /**
   * @param {Run} run
   * @returns {Drawing}
   */
  draw(run) {
    const plan = layOut(run, this.peaks, this.visited, { width: this.stage.clientWidth || 800, height: this.height() });
    const { x, y, width, height } = plan.bounds;
    this.svg.replaceChildren();
    setAttributes(this.svg, { viewBox: `${x - width / 2} ${y - height / 2} ${width} ${height}` });
    this.svg.style.width = `${Math.floor(width * plan.scale)}px`;
    this.empty.hidden = plan.cards.size > 0;
    const floor = new Floor(shape(this.svg, "g"), plan, run);
    for (const card of plan.cards.values()) card.draw(this.svg);
    const fleet = shape(this.svg, "g");
    return { plan, floor, fleet, vehicles: new Map(), dots: new Dots(this.svg, floor) };
  }

  /** @param {Run} run */
  showKey(run) {
    if (!this.isChosen && this.colours.by === BY_KIND) {
      const usual = Colours.usual(run);
      if (usual !== BY_KIND) this.colours = new Colours(usual);
    }
    this.colours.learn(run);
    const choices = ["kind", ...run.data.attributes];
    if (choices.join() !== [...this.chooser.options].map((option) => option.text).join()) {
      this.chooser.replaceChildren(...choices.map((name, index) => new Option(name, String(index - 1))));
    }
    if (this.chooser.value !== String(this.colours.by)) this.chooser.value = String(this.colours.by);
    if (this.chooser.parentElement) this.chooser.parentElement.hidden = choices.length < 2;
    const entries = this.colours.values.map((value, index) => [`dot c${index}`, value]);
    if (this.colours.hasOthers) entries.push(["dot", "others"]);
    if (run.hasOverlaps) entries.push(["also", "kept while elsewhere"]);
    if (this.peaks.some((peaks) => peaks.down)) entries.push(["unit down", "down"]);
    if (this.peaks.some((peaks) => peaks.off)) entries.push(["unit off", "off shift"]);
    if (run.data.routes.some((route) => route[3])) entries.push(["signal", "wakes or stops"]);
    if (entries.map((entry) => entry[1]).join("") === this.legend.textContent) return;
    this.legend.replaceChildren();
    for (const [look, words] of entries) child(this.legend, "span").append(child(this.legend, "i", look), words);
  }

  /**
   * @param {number} time
   * @param {boolean} isNext Whether it follows on from the last time shown, so that dots travel to their places.
   * @returns {Scene | undefined}
   */
  show(time, isNext) {
    const { run, drawing } = this;
    if (!run || !drawing) return undefined;
    const [scene, colourOf, now] = [sceneAt(run, time), this.colours.at(run, time), performance.now()];
    /** @type {Map<number | string, Mark>} */
    const marks = new Map();
    /** @type {(key: number | string, entity: number, point: Point, radius: number, node: number) => void} */
    const mark = (key, entity, point, radius, node) => {
      const look = entity ? `dot c${colourOf(entity)}${typeof key === "string" ? " also" : ""}` : "dot thing";
      marks.set(key, { entity, point, radius, node, look });
    };
    /** @type {import("./cards.js").Seat} */
    const seat = (span, key, point, radius) => {
      // An entity that is in several places has its chief dot in one, and a ring in each of the others.
      const entity = span?.entity ?? 0;
      const isWorker = run.nodes[run.lives.get(entity)?.node ?? -1]?.role === "worker";
      if (span && scene.places.get(entity) === span && !marks.has(entity) && !isWorker)
        mark(entity, entity, point, radius, span.node);
      else if (radius) mark(key, entity, point, radius, UNDER_WAY);
    };
    for (const card of drawing.plan.cards.values()) {
      card.show(scene, seat, this.followed);
      card.showTotal(this.totals[card.node]);
    }
    showMovers(run, drawing, scene, mark);
    const lives = scene.nodes.flatMap((node, index) => (run.nodes[index].role === "source" ? node.members : []));
    for (const life of lives.filter((life) => !scene.places.has(life.entity)).slice(0, MOST_UNDER_WAY)) {
      mark(life.entity, life.entity, betweenStations(run, drawing, life, time), DOT_RADIUS, UNDER_WAY);
    }
    const travels = isNext && time >= this.time && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    for (const span of travels ? run.endedBetween(this.time, time, MOST_ENDINGS) : []) {
      const exit =
        span.sort === Sort.life && run.nodes[span.node].role === "source" && drawing.plan.cards.get(run.exitOf(span));
      if (exit) mark(span.entity, span.entity, exit, 0, exit.node);
      else if (span.sort === Sort.transfer) drawing.dots.pass(span.node, span.value, now);
    }
    const before = this.time;
    drawing.dots.place(marks, travels ? (entity) => originOf(run, drawing, entity, before, time) : undefined, now);
    this.time = time;
    this.animate(now);
    return scene;
  }

  /** @param {number} now */
  animate(now) {
    cancelAnimationFrame(this.frame);
    if (this.drawing?.dots.draw(now, this.followed))
      this.frame = requestAnimationFrame(() => this.animate(performance.now()));
  }
}

/**
 * Draws the vehicles, and marks what they and the conveyors carry.
 * @param {Run} run
 * @param {Drawing} drawing
 * @param {Scene} scene
 * @param {(key: number | string, entity: number, point: Point, radius: number, node: number) => void} mark
 */
function showMovers(run, { plan, floor, fleet, vehicles }, scene, mark) {
  const movers = scene.nodes
    .flatMap((node) => node.motions)
    .map((span) => {
      const motion = run.motions[span.value];
      return { span, motion, key: `${span.node} mover ${motion.mover}`, ...floor.positionOf(span, motion, scene.time) };
    });
  /** @type {Map<string, typeof movers>} */
  const parked = new Map();
  for (const mover of movers.sort((a, b) => a.span.node - b.span.node || a.motion.mover - b.motion.mover)) {
    if (mover.stop !== undefined && !mover.motion.length) listIn(parked, mover.stop).push(mover);
  }
  // Those that stand at one stop make a row, which keeps clear of the station's card.
  for (const [name, row] of parked) {
    const card = [...plan.cards.values()].find((card) => card.name === name);
    row.forEach((mover, index) => {
      const [{ x, y }, shift] = [
        mover.point,
        (index - (row.length - 1) / 2) * Math.min(VEHICLE_PITCH, 140 / row.length),
      ];
      mover.point = card && Math.abs(card.x - x) > card.width / 2 ? { x, y: y + shift } : { x: x + shift, y };
    });
  }
  for (const { span, motion, key, point } of movers) {
    if (span.entity || motion.length) {
      mark(
        span.entity && scene.places.get(span.entity) === span ? span.entity : key,
        span.entity,
        point,
        DOT_RADIUS,
        UNDER_WAY,
      );
    }
    if (motion.length) continue;
    let vehicle = vehicles.get(key);
    if (!vehicle) {
      vehicles.set(key, (vehicle = shape(fleet, "g", { class: "vehicle" })));
      shape(vehicle, "title", {}, `${run.nameOf(span.node)} ${motion.mover}`);
      shape(vehicle, "rect", { x: -10, y: -10, width: 20, height: 20, rx: 5 });
      shape(vehicle, "text", { y: 4 });
    }
    if (vehicle.lastElementChild) setText(vehicle.lastElementChild, span.entity ? "" : String(motion.mover));
    setAttributes(vehicle, { transform: `translate(${point.x.toFixed(1)} ${point.y.toFixed(1)})` });
  }
  const present = new Set(movers.map((mover) => mover.key));
  for (const [key, vehicle] of vehicles) if (!present.has(key) && vehicles.delete(key)) vehicle.remove();
}

/**
 * Where an entity is that neither waits nor holds a unit: on the arrow to its next station, as far as its time has gone.
 * @param {Run} run
 * @param {Drawing} drawing
 * @param {Span} life
 * @param {number} time
 * @returns {Point}
 */
function betweenStations(run, { plan, floor }, life, time) {
  const { last, next } = run.stopsAround(life.entity, time);
  const [from, to] = [last?.node ?? life.node, next?.node ?? run.exitOf(life)];
  const [start, end] = [last?.to ?? life.from, next?.from ?? life.to];
  const rides =
    run.histories
      .get(life.entity)
      ?.slice(-100)
      .filter((span) => span.sort === Sort.motion) ?? [];
  const ridden = rides.findLast((span) => span.to <= time && span.to >= start);
  const [card, goal] = [plan.cards.get(from), plan.cards.get(to)];
  // Where there are vehicles or belts, it waits at the stop until it is fetched.
  const stop = ridden ? plan.stops.get(run.motions[ridden.value].ends[1]) : undefined;
  if (stop) return stop;
  if (!card) return plan.bounds;
  const own = plan.stops.get(card.name);
  if (own && (to < 0 || (goal && plan.stops.has(goal.name)))) return borderOf(card, own);
  const line = floor.lineBetween(from, to);
  if (line.length && Number.isFinite(end)) return along(line, clamp((time - start) / (end - start) || 0, 0, 1));
  // Its next station is not known yet, or is the same again.
  return { x: card.x + card.width / 2, y: card.y + card.height / 2 - 12 - 7 * (life.entity % 4) };
}

/**
 * The way by which an entity without a dot has come since the last frame, if it has moved.
 * @param {Run} run
 * @param {Drawing} drawing
 * @param {number} entity
 * @param {number} before
 * @param {number} time
 */
function originOf(run, { plan }, entity, before, time) {
  const [life, { last }] = [run.lives.get(entity), run.stopsAround(entity, time)];
  const nodes = [...(life && life.from > before ? [life.node] : []), ...(last && last.to > before ? [last.node] : [])];
  const card = plan.cards.get(nodes[0]);
  return card && { point: { x: card.x, y: card.y }, nodes };
}
