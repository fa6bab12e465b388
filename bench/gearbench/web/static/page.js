// Talks to the server and to the keyboard. The server holds all the state: a tab only asks for
// it, one request at a time, so a slow tab sees fewer frames and is never behind.

import { chosen, followChoices, isTypingName } from "./choices.js";
import { byId, show, showNotice, showOffline } from "./view.js";

const RUNNING_PERIOD_MS = 80;
const IDLE_PERIOD_MS = 300;
const TIMEOUT_MS = 5000;
const SECOND_ENTER_MS = 1000; // some scanners end an id with two

const field = byId("unit");
let state = null;
let starting = Promise.resolve();
let startedAt = -Infinity;
let wake = () => {};

async function follow() {
  let shownText = "";
  for (;;) {
    const askedAt = performance.now();
    const text = await fetchState();
    if (text !== shownText) {
      shownText = text;
      adopt(text && JSON.parse(text));
    }
    const period = state?.live ? RUNNING_PERIOD_MS : IDLE_PERIOD_MS;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, askedAt + period - performance.now());
    });
  }
}

async function fetchState() {
  try {
    const response = await fetch("/state", { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.text() : null;
  } catch {
    return null;
  }
}

function adopt(next) {
  if (state?.live && !next?.live && !isTypingName()) field.focus();
  state = next;
  if (!state) return showOffline();
  show(state);
  followChoices(state);
}

async function post(path, body) {
  showNotice("");
  try {
    const response = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (!response.ok) showNotice((await response.json()).error.message);
  } catch {
    showNotice("The bench did not take that. Look at the terminal that runs gearbench serve.");
  }
  wake();
}

function start(unit) {
  // Emptied even if the id is refused, or the next scan would be added to its end.
  field.value = "";
  field.focus();
  startedAt = performance.now();
  starting = post("/start", { unit, ...chosen() });
}

async function stop() {
  field.focus();
  await starting; // or a quick Esc could overtake the start that it was meant to undo
  await post("/stop", {});
}

byId("entry").addEventListener("submit", (event) => {
  event.preventDefault();
  const isSecondEnter = !field.value && performance.now() - startedAt < SECOND_ENTER_MS;
  if (!isSecondEnter) start(field.value);
});
byId("again").addEventListener("click", () => start(state.unit));
byId("stop").addEventListener("click", stop);
field.addEventListener("input", () => showNotice(""));
window.addEventListener("focus", () => field.focus());
window.addEventListener("keydown", (event) => {
  if (event.key === "Escape") stop();
  // A scanner types wherever the cursor is.
  const isText = /^\S$/u.test(event.key) && !event.ctrlKey && !event.metaKey;
  if (isText && !isTypingName()) field.focus();
});

follow();
