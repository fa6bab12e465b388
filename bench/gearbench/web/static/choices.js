// The operator's name and the two switches. The name and the choice of test go to the server with
// each start, and every tab then shows them. Sound belongs to this browser.

import { byId } from "./view.js";

const NAME_IDLE_MS = 10000;
const BEEP = { pitchHz: 880, lengthS: 0.25, volume: 0.3 };

const [operator, quick, sound] = ["operator", "quick", "sound"].map(byId);
let told = {};
let wasCue = false;
let audio = null;
let idleTimer = 0;

export const chosen = () => ({ operator: operator.value, quick: quick.checked });
export const isTypingName = () => document.activeElement === operator;

export function followChoices({ bench, live }) {
  // Only on a change, or what is being typed would be overwritten.
  if (bench.operator !== told.operator) operator.value = bench.operator;
  if (bench.quick !== told.quick) quick.checked = bench.quick;
  told = bench;
  quick.parentElement.hidden = Boolean(bench.locked);
  if (live?.is_cue && !wasCue && sound.checked) beep();
  wasCue = Boolean(live?.is_cue);
}

function beep() {
  audio ??= new AudioContext();
  audio.resume(); // a browser keeps it suspended until someone has used the page
  const tone = new OscillatorNode(audio, { frequency: BEEP.pitchHz });
  tone.connect(new GainNode(audio, { gain: BEEP.volume })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + BEEP.lengthS);
}

const backToUnit = () => byId("unit").focus();

// A cursor left in the name would take the next scan.
function leaveNameWhenIdle() {
  clearTimeout(idleTimer);
  idleTimer = setTimeout(() => isTypingName() && backToUnit(), NAME_IDLE_MS);
}

operator.addEventListener("focus", leaveNameWhenIdle);
operator.addEventListener("input", leaveNameWhenIdle);
operator.addEventListener("keydown", (event) => event.key === "Enter" && backToUnit());
sound.checked = localStorage.getItem("sound") === "true";
sound.addEventListener("change", () => {
  localStorage.setItem("sound", sound.checked);
  if (sound.checked) beep();
});
