// Puts a state on the screen. Text goes in as text, never as markup.

import { Plot } from "./plot.js";

export const byId = (id) => document.getElementById(id);

const DIRECTIONS = { 1: "clockwise", "-1": "anticlockwise" };
const NOTICE_MS = 8000;
const SMALLEST_FIT = 0.25;

const plot = new Plot(byId("loop"));
const listed = new Map();
let fitted = "";
let noticeTimer = 0;

new ResizeObserver(fitWords).observe(byId("room"));

export function show({ bench, unit, repeat, live, loop, outcome, today }) {
  setText("name", bench.name);
  byId("simulated").hidden = !bench.simulated;
  if (live) showLive(unit, live, bench);
  else if (outcome) showOutcome(unit, outcome);
  else showReady(bench);
  showIfAny("repeat", repeat);
  setText("loop-title", loop.title);
  plot.show(loop, Boolean(live));
  showToday(today);
}

// The last verdict must not stay up, to be taken for the next unit's.
export function showOffline() {
  showIfAny("repeat", "");
  showStage("offline", {
    kind: "fault",
    headline: "NO CONNECTION",
    reason: "Is gearbench serve still running? This page keeps trying.",
  });
}

export function showNotice(text) {
  showIfAny("notice", text);
  clearTimeout(noticeTimer);
  if (text) noticeTimer = setTimeout(showNotice, NOTICE_MS, "");
}

function showReady(bench) {
  const next = bench.driven ? "The motor starts at once." : "Then follow the prompts.";
  showStage("ready", {
    sign: "scan",
    headline: "Scan a unit",
    reason: `Or type its id and press Enter. ${next}`,
  });
}

function showLive(unit, live, bench) {
  const direction = DIRECTIONS[live.direction] ?? "";
  showStage("running", {
    kind: live.is_cue ? "urgent" : "",
    sign: direction,
    unit,
    headline: live.prompt,
    warning: live.warning,
  });
  byId("progress").value = live.progress;
  setText("percent", `${Math.floor(100 * live.progress)} %`);
  setText("elapsed", clock(live.time_s));
  showAngle("input", live.input_deg, 1, bench);
  showAngle("output", live.output_deg, 2, bench);
  byId("torque").hidden = live.torque_nm === null;
  byId("torque").querySelector("p").textContent = `${signed(live.torque_nm ?? 0, 2)} Nm`;
}

function showAngle(shaft, degrees, decimals, bench) {
  const reading = byId(shaft);
  const text = bench.locked === shaft ? "locked" : `${signed(degrees, decimals)}°`;
  reading.querySelector("p").textContent = text;
  reading.querySelector(".dial").hidden = bench.locked === shaft;
  reading.querySelector(".dial").style.rotate = `${degrees}deg`;
}

function showOutcome(unit, { kind, word, scope, reason, report, figures, checks, findings }) {
  showStage("ended", { kind, unit, headline: word, scope, reason });
  fillList("figures", "figure", figures);
  fillList("findings", "finding", findings);
  fillList("checks", "check", checks);
  byId("report").hidden = !report;
  if (report) byId("report").href = report;
}

function showStage(mode, words) {
  const { kind = "", sign = kind, unit = "", headline, scope, reason = "", warning } = words;
  document.body.dataset.mode = mode;
  document.title = [headline, unit, "gearbench"].filter(Boolean).join(" · ");
  byId("stage").className = kind;
  byId("sign").dataset.sign = sign;
  setText("subject", unit);
  setText("headline", headline);
  setText("reason", reason);
  showIfAny("scope", scope);
  showIfAny("warning", warning);
  byId("advance").hidden = byId("readings").hidden = mode !== "running";
  byId("result").hidden = mode !== "ended";
  byId("picture").hidden = mode === "offline";
  if (fitted !== byId("words").textContent) fitWords();
}

// The words are as large as the stage allows, whatever their length and the system's font.
function fitWords() {
  const [room, words, headline] = ["room", "words", "headline"].map(byId);
  fitted = words.textContent;
  for (let fit = 1; fit > SMALLEST_FIT; fit *= 0.94) {
    words.style.setProperty("--fit", fit);
    if (words.offsetHeight <= room.offsetHeight && headline.scrollWidth <= room.offsetWidth) return;
  }
}

function showToday({ figures, units }) {
  byId("no-units").hidden = units.length > 0;
  fillList("tally", "figure", figures.map((figure) => ({ ...figure, text: figure.value })));
  fillList("units", "listed-unit", units.map((unit) => ({
    ...unit,
    when: unit.runs > 1 ? `${unit.time} · run ${unit.runs}` : unit.time,
  })));
}

// A list that has not changed is left alone, or a link would vanish under the finger.
function fillList(id, template, items) {
  const text = JSON.stringify(items);
  if (listed.get(id) === text) return;
  listed.set(id, text);
  byId(id).replaceChildren(...items.map((item) => filled(template, item)));
  byId(id).parentElement.scrollTop = 0;
}

function filled(template, item) {
  const element = byId(template).content.firstElementChild.cloneNode(true);
  for (const slot of element.querySelectorAll("[data-text]")) {
    slot.textContent = item[slot.dataset.text];
  }
  if (item.verdict) element.className = item.verdict;
  if (item.report) element.querySelector("a").href = item.report;
  return element;
}

function showIfAny(id, text) {
  setText(id, text ?? "");
  byId(id).hidden = !text;
}

// Only on a change, since a screen reader speaks every write.
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

function signed(value, decimals) {
  const size = Math.abs(value).toFixed(decimals);
  return `${Number(size) === 0 ? "" : value < 0 ? "−" : "+"}${size}`;
}
