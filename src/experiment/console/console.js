// The console's page: it sends commands, and places the panels that the server has drawn.

import { LivePicture } from "../../report/replay/page/live.js";

/** @typedef {Record<string, string>} Problems For the id of each field that is wrong, what to say beside it. */

/**
 * @typedef {object} State
 * @property {string} version Changes with every frame.
 * @property {number} run Changes whenever another run takes the page.
 * @property {"starting" | "paused" | "running" | "finished" | "failed"} status
 * @property {string} clock
 * @property {number | null} target The time at which the run is going to pause.
 * @property {number} events
 * @property {number | "fitted" | null} speed
 * @property {number} replication
 * @property {Record<string, string>} parameters
 * @property {{message: string, problems: Problems} | null} refusal Why the model has refused the last change.
 * @property {string | null} file A name for the report.
 * @property {Record<string, string | null>} panels Markup, in which the server has escaped all the model's text.
 * @property {import("../../report/replay/page/run.js").Data | null} picture
 */

const BETWEEN_LOOKS_MS = 80;
const BETWEEN_RETRIES_MS = 2000;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${id}`);
  return found;
}

const run = element("run", HTMLButtonElement);
const movers = [run, ...["finish", "step", "run-until"].map((id) => element(id, HTMLButtonElement))];
const speed = element("speed", HTMLSelectElement);
const until = element("until-time", HTMLInputElement);
const drawer = element("drawer", HTMLDetailsElement);
const replication = element("replication", HTMLInputElement);
const parameters = [...element("parameters", HTMLElement).querySelectorAll("input")];
const fields = [...parameters, replication];
const picture = new LivePicture(element("picture", HTMLElement));

/** @type {State | undefined} The latest state in which the model has been built. */
let shown;
/** @type {State["status"] | "disconnected"} */
let status = "starting";
let version = "";
/** @type {Problems} */
let problems = {};
/** @type {Map<HTMLInputElement, string>} What the form held when it was last sent, or filled from a run. */
let submitted = new Map();
/** The last command. Each waits for the one before it, so that they arrive in the order of the clicks. */
let sending = Promise.resolve();

/** @param {string} message Empty if all is well. */
function complain(message) {
  const error = element("error", HTMLElement);
  error.textContent = message;
  error.hidden = !message;
}

/** @param {HTMLInputElement} field */
const typed = (field) => (field.type === "checkbox" ? String(field.checked) : field.value);

/** @param {HTMLInputElement} field */
const applied = (field) => (field === replication ? String(shown?.replication) : (shown?.parameters[field.name] ?? ""));

/**
 * A field cannot hold a line break, so a value that has one is not changed by being shown without it.
 * @param {HTMLInputElement} field
 */
const isChanged = (field) => shown !== undefined && typed(field).trim() !== applied(field).replace(/[\r\n]/g, "").trim();

/** @param {HTMLInputElement} field */
function fill(field) {
  if (field.type === "checkbox") field.checked = applied(field) === "true";
  else field.value = applied(field);
  submitted.set(field, typed(field));
}

/** The form as a part of a command, if it differs from the run on the page. */
function changes() {
  const entries = parameters.map((field) => [field.name, isChanged(field) ? typed(field) : applied(field)]);
  return fields.some(isChanged) ? { parameters: Object.fromEntries(entries), replication: replication.value } : {};
}

/** Marks what is wrong or not applied, and says which buttons would do something. None is disabled, so none loses the focus. */
function mark() {
  for (const field of [...fields, until]) {
    const [problem, changed] = [problems[field.id], field !== until && isChanged(field)];
    const was = field.type === "checkbox" ? { true: "yes", false: "no" }[applied(field)] : applied(field);
    const note = element(`${field.id}-note`, HTMLElement);
    const text = problem ?? (changed ? `Not applied: this run has ${was || "nothing here"}.` : "");
    if (note.textContent !== text) note.textContent = text;
    field.setAttribute("aria-invalid", String(problem !== undefined));
    field.classList.toggle("changed", changed);
  }
  const isStale = fields.some(isChanged);
  element("unapplied", HTMLElement).hidden = !isStale;
  document.body.classList.toggle("stale", isStale);
  const isOver = status === "disconnected" || (["finished", "failed"].includes(status) && !isStale);
  movers.forEach((button) => button.setAttribute("aria-disabled", String(isOver)));
  const badge = element("status", HTMLElement);
  if (badge.className !== status) badge.textContent = badge.className = status;
  const label = status === "running" ? "Pause" : "Run";
  if (run.textContent !== label) run.textContent = label;
}

/** @param {Problems} found */
function showProblems(found) {
  problems = found;
  mark();
  const first = [...fields, until].find((field) => field.id in found);
  if (first && first !== until) drawer.open = true;
  first?.focus();
}

/**
 * @param {Record<string, unknown>} command
 * @param {(found: Problems) => void} [answered]
 */
function send(command, answered) {
  sending = sending
    .then(async () => {
      const response = await fetch("command", { method: "POST", body: JSON.stringify(command) });
      if (!response.ok) return complain(await response.text());
      answered?.(response.status === 204 ? {} : await response.json());
    })
    .catch(() => complain("The program does not answer."));
}

/**
 * Sends a command that uses the form: if a value is changed, the run starts again with it.
 * @param {Record<string, unknown>} command
 */
function act(command) {
  submitted = new Map(fields.map((field) => [field, typed(field)]));
  const [before, sent] = [shown, changes()];
  send({ ...command, ...sent }, (found) => {
    // The model's refusal can come before this answer.
    if (shown?.run !== before?.run && shown?.refusal) return;
    complain("");
    showProblems(found);
    // A value that is only spelt differently, as 5.0 for 5, starts no new run, so the form must ask to be filled again.
    if ("parameters" in sent && Object.keys(found).length === 0) version = "";
  });
}

/** @param {State} state */
function show(state) {
  const [before, isAskedFor] = [shown, version === ""];
  [status, version] = [state.status, state.version];
  if (status === "starting") return;
  shown = state;
  element("clock", HTMLElement).textContent = state.clock;
  element("count", HTMLElement).textContent = `${state.events.toLocaleString("en")} event${state.events === 1 ? "" : "s"}`;
  element("save", HTMLAnchorElement).download = state.file ?? "";
  if (!before && state.target !== null) until.value = String(state.target);
  if (state.speed !== before?.speed) speed.value = String(state.speed ?? "");
  for (const panel of document.querySelectorAll("[data-panel]")) {
    if (state.panels[panel.id] !== before?.panels[panel.id]) panel.innerHTML = state.panels[panel.id] ?? "";
  }
  picture.show(state.picture, state.run !== before?.run);
  if (before && state.run !== before.run && state.refusal) {
    complain(state.refusal.message);
    showProblems(state.refusal.problems);
  } else if (state.run !== before?.run || isAskedFor) {
    // What has been typed since the form was sent stays.
    fields.filter((field) => !before || typed(field) === submitted.get(field)).forEach(fill);
  }
}

async function look() {
  const asked = version;
  const response = await fetch(`state?seen=${asked}`);
  if (!response.ok) throw new Error(response.statusText);
  const state = response.status === 204 ? undefined : await response.json();
  if (state && asked === version) show(state);
}

function follow() {
  look().then(
    () => {
      mark();
      // A hidden page gets no animation frames, and so asks for nothing.
      setTimeout(() => requestAnimationFrame(follow), BETWEEN_LOOKS_MS);
    },
    () => {
      [status, version] = ["disconnected", "none"];
      mark();
      setTimeout(follow, BETWEEN_RETRIES_MS);
    },
  );
}

/**
 * @param {string} id A button or a form.
 * @param {() => void} action
 */
function on(id, action) {
  const target = element(id, HTMLElement);
  target.addEventListener(target instanceof HTMLFormElement ? "submit" : "click", (event) => {
    event.preventDefault();
    action();
  });
}

// On a phone the form would push the model off the screen.
drawer.open = !matchMedia("(max-width: 760px)").matches;
on("run", () => {
  if (status === "running") send({ do: "pause" });
  else act({ do: until.value.trim() ? "resume" : "run" });
});
on("finish", () => act({ do: "finish" }));
on("step", () => act({ do: "step" }));
on("reset", () => act({ do: "reset" }));
on("settings", () => act({ do: "reset" }));
on("until", () => act({ do: "run", until: until.value }));
on("undo", () => {
  fields.forEach(fill);
  complain("");
  showProblems({});
  run.focus();
});
speed.onchange = () => send({ do: "speed", speed: speed.value === "fitted" ? speed.value : Number(speed.value) || null });
until.oninput = () => {
  delete problems[until.id];
  mark();
};
element("settings", HTMLFormElement).addEventListener("input", () => {
  mark();
  send({ do: "check", ...changes() }, (found) => {
    problems = found;
    mark();
  });
});
follow();
