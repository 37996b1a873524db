// The console's page: it sends commands, and places the panels that the server has drawn.

/**
 * @typedef {object} State
 * @property {string} version Changes with every frame.
 * @property {number} run Changes with every reset.
 * @property {"starting" | "paused" | "running" | "finished" | "failed"} status
 * @property {string} clock
 * @property {number} events
 * @property {number | null} speed
 * @property {number} replication
 * @property {Record<string, string>} parameters
 * @property {Record<string, string | null>} panels Markup, in which the server has escaped all the model's text.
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
const pause = element("pause", HTMLButtonElement);
const step = element("step", HTMLButtonElement);
const speed = element("speed", HTMLSelectElement);
const replication = element("replication", HTMLInputElement);
const fields = [...element("parameters", HTMLElement).querySelectorAll("input")];

/** @type {State | undefined} */
let shown;
/** The last command. Each waits for the one before it, so that they arrive in the order of the clicks. */
let sending = Promise.resolve();

/** @param {string} message Empty if all is well. */
function complain(message) {
  const error = element("error", HTMLElement);
  error.textContent = message;
  error.hidden = !message;
}

/** @param {Record<string, unknown>} command */
function send(command) {
  sending = sending
    .then(() => fetch("command", { method: "POST", body: JSON.stringify(command) }))
    .then((response) => response.text())
    .then(complain, () => complain("The program does not answer."));
}

/** @param {State["status"] | "disconnected"} status */
function showStatus(status) {
  const badge = element("status", HTMLElement);
  if (badge.className === status) return;
  const hadFocus = document.activeElement === run || document.activeElement === pause;
  badge.textContent = badge.className = status;
  run.hidden = status === "running";
  pause.hidden = !run.hidden;
  run.disabled = step.disabled = element("run-until", HTMLButtonElement).disabled = status !== "paused";
  if (hadFocus) (run.hidden ? pause : run).focus();
}

/** @param {State} state */
function showSettings(state) {
  for (const field of fields) {
    if (field.type === "checkbox") field.checked = state.parameters[field.name] === "true";
    else field.value = state.parameters[field.name];
  }
  replication.value = String(state.replication);
}

/** @param {State} state */
function show(state) {
  showStatus(state.status);
  element("clock", HTMLElement).textContent = state.clock;
  element("count", HTMLElement).textContent = `${state.events.toLocaleString("en")} event${state.events === 1 ? "" : "s"}`;
  if (state.run !== shown?.run) showSettings(state);
  if (state.speed !== shown?.speed) speed.value = String(state.speed ?? "");
  for (const panel of document.querySelectorAll("[data-panel]")) {
    if (state.panels[panel.id] !== shown?.panels[panel.id]) panel.innerHTML = state.panels[panel.id] ?? "";
  }
  shown = state;
}

/** @returns {Promise<State | undefined>} The state, if it has changed. */
async function look() {
  const response = await fetch(`state?seen=${shown?.version ?? ""}`);
  if (!response.ok) throw new Error(response.statusText);
  return response.status === 204 ? undefined : response.json();
}

function follow() {
  look().then(
    (state) => {
      if (state) show(state);
      else if (shown) showStatus(shown.status);
      // A hidden page gets no animation frames, and so asks for nothing.
      setTimeout(() => requestAnimationFrame(follow), BETWEEN_LOOKS_MS);
    },
    () => {
      showStatus("disconnected");
      setTimeout(follow, BETWEEN_RETRIES_MS);
    },
  );
}

function reset() {
  /** @param {HTMLInputElement} field */
  const entry = (field) => [field.name, field.type === "checkbox" ? String(field.checked) : field.value];
  send({ do: "reset", parameters: Object.fromEntries(fields.map(entry)), replication: Number(replication.value) });
}

/**
 * @param {string} id
 * @param {() => void} action
 */
function onSubmit(id, action) {
  element(id, HTMLFormElement).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

// On a phone the form would push the model off the screen.
element("drawer", HTMLDetailsElement).open = !matchMedia("(max-width: 760px)").matches;
run.onclick = () => send({ do: "run" });
pause.onclick = () => send({ do: "pause" });
step.onclick = () => send({ do: "step" });
speed.onchange = () => send({ do: "speed", speed: speed.value ? Number(speed.value) : null });
element("reset", HTMLButtonElement).onclick = reset;
onSubmit("settings", reset);
onSubmit("until", () => send({ do: "run", until: element("until-time", HTMLInputElement).valueAsNumber }));
follow();
