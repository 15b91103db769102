// @ts-check
// Asks for the run's state, one request at a time, and shows it.

import { PANEL_COLOURS, drawConstellation, drawHistory, drawLevels, drawPlan, drawSpectrum, drawSubcarriers } from "./charts.js";
import { disableControls, showControls } from "./controls.js";
import { showFigures } from "./figures.js";
import { PATIENCE_MS, between, element, html, short } from "./page.js";

/** @typedef {import("./page.js").Block} Block */
/** @typedef {import("./page.js").State} State */

const PAUSE_MS = 300;
const BOX = { width: 84, height: 58, gap: 14 };

/** @param {string} id */
const canvas = (id) => /** @type {HTMLCanvasElement} */ (element(id));

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
function svg(tag, attributes, ...children) {
  const made = document.createElementNS(element("graph").namespaceURI, tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, `${value}`));
  made.append(...children);
  return made;
}

/** Shows a panel only if it has something to show, and says whether it has. @param {string} name @param {unknown} content */
function reveal(name, content) {
  element(`${name}-panel`).hidden = !content;
  return Boolean(content);
}

/** Each block's column and row. Those that only steer stand in a row above the others. @param {Block[]} blocks */
function arrange(blocks) {
  const named = new Map(blocks.map((block) => [block.name, block]));
  const feeding = new Set(blocks.flatMap((block) => block.fed_by));
  /** @param {Block} block */
  const steers = (block) => !block.fed_by.length && !feeding.has(block.name);
  /** @type {Map<string, number[]>} */
  const places = new Map();
  const taken = new Set();
  /** @param {string} name @returns {number[]} */
  function place(name) {
    const [block, known] = [/** @type {Block} */ (named.get(name)), places.get(name)];
    if (known) return known;
    const column = Math.max(-1, ...(steers(block) ? block.steered_by : block.fed_by).map((source) => place(source)[0])) + 1;
    let row = steers(block) || !blocks.some(steers) ? 0 : 1;
    while (taken.has(`${column},${row}`)) row += 1;
    taken.add(`${column},${row}`);
    places.set(name, [column, row]);
    return [column, row];
  }
  return place;
}

/** The rates are those since `before`. @param {State} state @param {?State} before */
function showGraph({ blocks, report }, before) {
  const [place, { width, height, gap }] = [arrange(blocks), BOX];
  /** @param {string} name */
  const corner = (name) => [1 + place(name)[0] * (width + gap), 1 + place(name)[1] * (height + gap)];
  const busy = blocks.map((block, k) => block.busy_seconds - (before?.blocks[k].busy_seconds ?? 0));
  const [total, seconds] = [busy.reduce((sum, part) => sum + part, 1e-9), report.seconds - (before?.report.seconds ?? 0)];
  const edges = blocks.flatMap((block) =>
    [...block.fed_by, ...block.steered_by].map((source, k) => {
      const [[x0, y0], [x1, y1], steering] = [corner(source), corner(block.name), k >= block.fed_by.length];
      const end = steering && y1 > y0 ? `H${x1 + width / 2 + 8 * Math.sign(x0 - 1)}V${y1}` : `H${x1 - gap / 2}V${y1 + height / 2}H${x1}`;
      const start = steering && y1 > y0 && x0 === 1 ? `M${x0 + width / 2} ${y0 + height}v${gap / 2}` : `M${x0 + width} ${y0 + height / 2}`;
      return svg("path", { d: start + end, class: steering ? "steering" : "stream" });
    }),
  );
  const boxes = blocks.map((block, k) => {
    const rate = block.items === null ? "not counted" : `${short((block.items - (before?.blocks[k].items ?? 0)) / seconds)}/s`;
    const name = block.name.length > 13 ? `${block.name.slice(0, 12)}…` : block.name;
    return svg("g", { transform: `translate(${corner(block.name)})`, class: "block" },
      svg("title", {}, `${block.name}: ${block.type}, ${rate} of ${block.item}`),
      svg("rect", { width, height, rx: 5 }),
      svg("text", { x: width / 2, y: 15, class: "block-name" }, name),
      svg("text", { x: width / 2, y: 30 }, rate),
      svg("text", { x: width / 2, y: 44 }, `${((100 * busy[k]) / total).toFixed(1)}%`),
      svg("rect", { x: 4, y: height - 9, width: ((width - 8) * busy[k]) / Math.max(...busy, 1e-9), height: 5, class: "share" }));
  });
  const [right, bottom] = [width, height].map((size, axis) => size + 1 + Math.max(...blocks.map((block) => corner(block.name)[axis])));
  element("graph").setAttribute("viewBox", `0 0 ${right} ${bottom}`);
  Object.assign(element("graph").style, { minWidth: `${0.8 * right}px`, maxWidth: `${1.15 * right}px` });
  element("graph").replaceChildren(...edges, ...boxes);
}

/** @param {State} state */
function showConstellations({ constellations, plan }) {
  reveal("points", constellations.length);
  const paired = constellations.some((panel) => panel.paired);
  element("points-note").textContent = paired ? "one axis of a pair: the strong subchannel across, the weak one up"
    : constellations.length > 1 ? "I and Q of single subchannels" : "I and Q of the equalised symbols";
  const canvases = constellations.map(() => document.createElement("canvas"));
  element("constellations").replaceChildren(...constellations.map(({ paired, index }, k) => {
    const angle = paired ? plan?.pairs[index]?.angle_deg : null;
    const name = paired ? `pair ${index}` : constellations.length > 1 ? `subchannel ${index}` : "all symbols";
    return html("figure", canvases[k], html("figcaption", `${name}${angle == null ? "" : `, ${angle.toFixed(1)}°`}`));
  }));
  constellations.forEach((panel, k) => drawConstellation(canvases[k], panel.points, PANEL_COLOURS[k]));
  if (reveal("plan", plan) && plan) drawPlan(canvas("plan"), plan, constellations.map((panel) => (panel.paired ? panel.index : -1)));
}

/** What a radio is tuned by. @param {State} state */
function showSignal({ spectra, subcarriers, sample_rate: sampleRate, now }) {
  if (reveal("spectrum", spectra.length)) drawSpectrum(canvas("spectrum"), spectra, sampleRate ?? 1);
  if (reveal("level", spectra.length)) drawLevels(canvas("level"), spectra);
  if (reveal("subcarriers", subcarriers.length)) drawSubcarriers(canvas("subcarriers"), subcarriers);
  document.body.classList.toggle("down", now.is_down);
  document.querySelectorAll(".old-note").forEach((note) => note.remove());
  for (const heading of now.is_down ? document.querySelectorAll(".of-latest-frame h2") : []) {
    heading.append(Object.assign(html("span", "old: the link is down"), { className: "old-note" }));
  }
}

/** The charts over time. All of them end at the present. @param {State} state */
function showHistory({ history, report, now, is_simulated: isSimulated }) {
  const spans = history.slice(1).map((to, k) => ({ x: to.seconds, isDown: to.is_down, ...between(history[k], to) }));
  /** @param {string} name @param {import("./charts.js").Mark[]} marks */
  const chart = (name, marks, logarithmic = false) => {
    if (reveal(name, marks.length)) drawHistory(canvas(name), marks, logarithmic, report.changes ?? [], [history[0].seconds, now.seconds]);
  };
  /** @param {number} x @param {number} errors @param {number} count */
  const errorRate = (x, errors, count) => (count > 0 ? [{ x, y: Math.min(1, (errors || 3) / count), bound: !errors }] : []);
  const receives = !report.radio || report.frames_received !== undefined;
  chart("ber", spans.flatMap(({ x, errors, bits }) => errorRate(x, errors, bits)), true);
  // Lost frames are counted only once a later one arrives, so a link that is down has none to count.
  const frameRates = spans.flatMap(({ x, isDown, frameErrors, frames }) => (isDown ? [{ x, y: 1 }] : errorRate(x, frameErrors, frames)));
  chart("fer", report.radio && receives ? frameRates : [], true);
  chart("goodput", spans.flatMap(({ x, goodput }) => (goodput === null ? [] : [{ x, y: goodput }])));
  const rates = history.flatMap(({ seconds: x, rate, is_down: isDown }) => (rate === null && !isDown ? [] : [{ x, y: rate ?? 0 }]));
  chart("rate", report.radio?.rate ? rates : []);
  // On a radio, the sample rate sets the pace, and the goodput says all.
  chart("throughput", isSimulated ? spans.map(({ x, bits, seconds }) => ({ x, y: bits / seconds / 1e6 })) : []);
}

/** @param {string} text @param {string} kind */
function showStatus(text, kind) {
  Object.assign(element("status"), { textContent: text, className: kind });
}

/** The states of the last second or so. @type {State[]} */
let recent = [];
for (;;) {
  const askedAt = performance.now();
  /** @type {State | Error} */
  const state = await fetch("state", { signal: AbortSignal.timeout(PATIENCE_MS) }).then((response) => response.json()).catch((error) => error);
  const hasFailed = state instanceof Error;
  document.body.classList.toggle("stale", hasFailed);
  if (hasFailed) {
    // A command that has ended refuses the connection. One that is suspended leaves it waiting.
    const hasEnded = state instanceof TypeError;
    showStatus(hasEnded ? "stopped" : "not answering", hasEnded ? "stopped" : "trouble");
    disableControls(`The command ${hasEnded ? "has ended" : "does not answer, and may be suspended"}. All figures are old.`);
  } else {
    // Another run may have taken over the address.
    recent = recent.filter((old) => old.name === state.name && old.blocks.length === state.blocks.length && old.report.seconds < state.report.seconds);
    element("name").textContent = state.name;
    element("title").textContent = state.title;
    const trouble = state.now.is_down ? "link down" : state.report.radio?.peer_answers === false ? "link one way" : null;
    showStatus(trouble ?? "running", trouble ? "trouble" : "running");
    showControls(state, askedAt);
    showFigures(state);
    showHistory(state);
    showSignal(state);
    showGraph(state, recent[0]);
    showConstellations(state);
    recent = [...recent.slice(-2), state];
  }
  await new Promise((wake) => setTimeout(wake, hasFailed ? 1000 : PAUSE_MS));
}
