// The replay's page: its controls, and the time that they choose.

import { Clock } from "./clock.js";
import { child, setAttributes, setText, shape } from "./dom.js";
import { Figures } from "./figures.js";
import { clamp, outline } from "./geometry.js";
import { HistoryList, historyOf } from "./history.js";
import { Picture } from "./picture.js";
import { Run, Sort } from "./run.js";

/** A frame that comes later, as after the page was hidden, moves the time no further. */
const LONGEST_FRAME_MS = 250;

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${id}`);
  return found;
}

const run = new Run(JSON.parse(byId("data", HTMLScriptElement).text));
const { from, to } = run.data;
const [play, slider, speed] = [
  byId("play", HTMLButtonElement),
  byId("time", HTMLInputElement),
  byId("speed", HTMLSelectElement),
];
const number = byId("entity", HTMLInputElement);

/** Time in a second, at which a usual service takes two seconds and a usual ride can be seen. */
function usualSpeed() {
  /** @type {(test: (span: import("./run.js").Span) => boolean) => number | undefined} */
  const median = (test) => {
    const lengths = run.spans.filter((span) => span.to > span.from && span.to < Infinity && test(span)).slice(0, 5000);
    return lengths.map((span) => span.to - span.from).sort((a, b) => a - b)[lengths.length >> 1];
  };
  const service =
    median((span) => span.sort === Sort.use) ?? median((span) => span.sort === Sort.busy) ?? median(() => true);
  const ride = median((span) => span.sort === Sort.motion && span.entity > 0) ?? Infinity;
  return Math.min((service ?? Infinity) / 2, 1.5 * ride, (to - from) / 10) || 1;
}

/** 1, 2, 5, 10, 20 and so on are the steps 0, 1, 2, 3, 4. */
const speedAt = (/** @type {number} */ step) => Number(`${[1, 2, 5][((step % 3) + 3) % 3]}e${Math.floor(step / 3)}`);
const usualStep = Math.round(3 * Math.log10(usualSpeed()));
const clock = new Clock(run.data.clock, speedAt(usualStep) / 10);
const figures = new Figures(byId("figures", HTMLElement), run, clock);
const story = new HistoryList(byId("history", HTMLElement), jump);
const picture = new Picture(
  byId("picture", HTMLElement),
  () => (innerWidth < 700 ? 1000 : Math.max(420, innerHeight - 250)),
  follow,
);

let time = from;
/** The request for the next frame, while it plays. */
let playing = 0;

/** @param {boolean} isNext */
function show(isNext) {
  picture.totals = figures.totals(time);
  const scene = picture.show(time, isNext);
  if (scene) figures.show(scene);
  story.show(time);
  slider.valueAsNumber = time;
  setAttributes(slider, { "aria-valuetext": clock.phrase(time) });
  setText(byId("clock", HTMLElement), clock.moment(time));
}

/** @param {number} goal */
function jump(goal) {
  time = clamp(goal, from, to);
  show(false);
}

/** @param {boolean} plays */
function setPlaying(plays) {
  cancelAnimationFrame(playing);
  playing = 0;
  setText(play, plays ? "Pause" : "Play");
  if (!plays) return;
  if (time === to) jump(from);
  let last = NaN;
  /** @param {number} now */
  const advance = (now) => {
    time = Math.min(to, time + (Number(speed.value) * Math.min(LONGEST_FRAME_MS, now - last || 0)) / 1000);
    last = now;
    playing = requestAnimationFrame(advance);
    show(true);
    if (time === to) setPlaying(false);
  };
  playing = requestAnimationFrame(advance);
}

/** @param {number} entity */
function follow(entity) {
  number.value = entity ? String(entity) : "";
  setText(byId("followed", HTMLElement), entity ? run.titleOf(entity) : "Follow one");
  setText(byId("hint", HTMLElement), entity ? "" : "Click a dot, or give its number.");
  story.set(historyOf(run, clock, entity), clock);
  story.show(time);
}

/** @param {Event} event */
function followByNumber(event) {
  event.preventDefault();
  const [asked, life] = [number.value.trim(), run.lives.get(Number(number.value))];
  if (life && !(life.from <= time && time < life.to)) jump(life.from);
  picture.follow(life?.entity ?? 0);
  if (asked && !life) setText(byId("hint", HTMLElement), `Nobody in this replay has the number ${asked}.`);
}

function showNotes() {
  const { end, isCut, missesWindow, failure, mostNodes } = run.data;
  const part = `This replay shows from ${clock.phrase(from)} until ${clock.phrase(to)}, of a run that ends at ${clock.phrase(end)}.`;
  const notes = [
    failure && `The run failed: ${failure}`,
    missesWindow && `The run ended at ${clock.phrase(end)}, before the window that was asked for.`,
    !missesWindow &&
      (from > 0 || to < end) &&
      part + (isCut ? " What came before is left out, to keep the page small." : ""),
    mostNodes &&
      `The model has more than a replay can show: it has the first ${mostNodes} stations and kinds of entity.`,
  ];
  for (const note of notes) if (note) child(byId("notes", HTMLElement), "p", "", note);
}

/** Draws how many wait over the whole window, behind the slider. */
function showOverview() {
  const [chart, most] = [byId("overview", SVGSVGElement), Math.max(1, ...run.waiting)];
  const points = [...run.waiting].map((count, index) => ({
    x: (1000 * index) / (run.waiting.length - 1),
    y: 100 - (92 * count) / most,
  }));
  const warmUp = clamp((1000 * ((run.data.warmUp ?? 0) - from)) / (to - from) || 0, 0, 1000);
  shape(chart, "rect", { width: warmUp, height: 100 });
  shape(chart, "polygon", { points: outline([{ x: 0, y: 100 }, ...points, { x: 1000, y: 100 }]) });
  setText(byId("first", HTMLElement), clock.moment(from));
  setText(byId("last", HTMLElement), clock.moment(to));
  const parts = [run.waiting.some(Boolean) && "how many wait", warmUp && "warm-up shaded"];
  setText(byId("about", HTMLElement), parts.filter(Boolean).join("; "));
}

for (let step = usualStep - 4; step <= usualStep + 3 || speedAt(step - 1) < (to - from) / 20; step++) {
  const words = `${clock.duration(speedAt(step))} ${run.data.clock ? "/ s" : "a second"}`;
  speed.add(new Option(words, String(speedAt(step)), false, step === usualStep));
}
setAttributes(slider, { min: String(from), max: String(to) });
slider.oninput = () => jump(slider.valueAsNumber);
slider.addEventListener("keydown", (event) => {
  const seconds = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, Home: -Infinity, End: Infinity }[
    event.key
  ];
  if (!seconds) return;
  event.preventDefault();
  jump(time + seconds * Number(speed.value));
});
play.onclick = () => setPlaying(!playing);
byId("follow", HTMLFormElement).onsubmit = followByNumber;
document.onkeydown = (event) => {
  const isTaken = event.target instanceof Element && event.target.matches("button, select, #entity");
  if (event.key !== " " || isTaken) return;
  event.preventDefault();
  setPlaying(!playing);
};
byId("unit", HTMLElement).hidden = run.data.clock !== null;
byId("following", HTMLElement).hidden = !figures.sources.length;
// The slider must not shift as the clock gets longer.
byId("clock", HTMLElement).style.setProperty("--letters", String(clock.moment(to).length));
showNotes();
showOverview();
picture.feed(run);
follow(0);
jump(run.data.warmUp !== null && run.data.warmUp < to ? run.data.warmUp : from);
setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
