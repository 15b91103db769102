// @ts-check
// Asks for the run's state, one request at a time, and shows it. All text goes in as text, never as markup.

import { PANEL_COLOURS, drawConstellation, drawHistory, drawLevels, drawPlan, drawSpectrum, drawSubcarriers } from "./charts.js";

/** @typedef {{name: string, type: string, items: ?number, item: string, busy_seconds: number, fed_by: string[], steered_by: string[]}} Block */
/** @typedef {{seconds: number, bits: number, bit_errors: number}} Moment */
/**
 * @typedef {{clips: number, overruns: ?number, underruns: ?number, cfo_hz: ?number, measured_snr_db: ?number, evm_db: ?number,
 *   tx_gain_db: ?number, rx_gain_db: ?number, rate?: {scheme: string, planned: boolean, streams: number, bits_per_use: number, code_rate: number}}} Radio
 */
/** @typedef {Moment & {fer?: number, radio?: Radio, frames_sent?: number, frames_received?: number, msamples_per_s: number, changes?: (Moment & {setting: string})[]}} Report */
/**
 * @typedef {{name: string, title: string, snr_db: ?number, pairing: string, pairings: string[], report: Report, blocks: Block[],
 *   spectra: import("./charts.js").Spectrum[], sample_rate: ?number, history: (Moment & {frames: number, frame_errors: number, intact_bits: ?number, air_samples: ?number, rate: ?number})[],
 *   interferers: ?boolean, subcarriers: import("./charts.js").Subcarrier[],
 *   plan: ?import("./charts.js").Plan, constellations: import("./charts.js").Constellation[]}} State
 */

const PAUSE_MS = 300;
const BOX = { width: 84, height: 58, gap: 14 };
const START = { seconds: 0, bits: 0, bit_errors: 0 };

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const canvas = (id) => /** @type {HTMLCanvasElement} */ (element(id));
const [snr, slider, interferers] = ["snr", "snr-slider", "interferers"].map((id) => /** @type {HTMLInputElement} */ (element(id)));
const pairing = /** @type {HTMLSelectElement} */ (element("pairing"));

/** @param {string} tag @param {(Node | string)[]} children */
function html(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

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

/** Each figure is a name, a value, and whether it is a warning. @param {string} id @param {[string, string, boolean?][]} figures */
function showFigures(id, figures) {
  element(id).replaceChildren(...figures.map(([name, value, warning]) =>
    html("div", html("dt", name), Object.assign(html("dd", value), { className: warning ? "warning" : "" }))));
}

/** `12.3 M` @param {number} value */
function short(value) {
  const thousands = Math.min(4, Math.floor(Math.log10(Math.max(1.0005 * value, 1)) / 3));
  return `${+(value / 1000 ** thousands).toPrecision(3)} ${["", "k", "M", "G", "T"][thousands]}`;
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
function showRadio({ report, spectra, subcarriers, sample_rate: sampleRate }) {
  const radio = report.radio;
  element("radio-figures").hidden = !radio;
  if (reveal("spectrum", spectra.length)) drawSpectrum(canvas("spectrum"), spectra, sampleRate ?? 1);
  if (reveal("level", spectra.length)) drawLevels(canvas("level"), spectra);
  if (reveal("subcarriers", subcarriers.length)) drawSubcarriers(canvas("subcarriers"), subcarriers);
  if (!radio) return;
  const level = spectra.length ? Math.max(...spectra.map((spectrum) => spectrum.level_dbfs)) : null;
  const clipping = spectra.some((spectrum) => spectrum.peak_dbfs > -0.5);
  /** @type {[string, ?number, string, boolean?][]} */
  const measured = [
    [clipping ? "level: it clips" : "level", level, "dBFS", clipping],
    ["SNR", radio.measured_snr_db, "dB"],
    ["EVM", radio.evm_db, "dB"],
    ["carrier offset", radio.cfo_hz === null ? null : radio.cfo_hz / 1e3, "kHz"],
    ["transmit gain", radio.tx_gain_db, "dB"],
    ["receive gain", radio.rx_gain_db, "dB"],
  ];
  /** @type {[string, string, boolean?][]} */
  const figures = [];
  for (const [name, value, unit, warning] of measured) {
    if (value !== null) figures.push([name, `${value.toFixed(1)} ${unit}`, warning]);
  }
  for (const [name, count] of Object.entries({ clips: radio.clips, overruns: radio.overruns, underruns: radio.underruns })) {
    figures.push([name, count === null ? "unknown" : short(count), name !== "clips" && Boolean(count)]);
  }
  showFigures("radio-figures", figures);
}

/** @param {State} state */
function showCounts({ history, report }) {
  /** @param {Moment} to @param {Moment} from */
  const between = (to, from) => ({ x: to.seconds, seconds: to.seconds - from.seconds, bits: to.bits - from.bits, errors: to.bit_errors - from.bit_errors });
  const [spans, changes] = [history.slice(1).map((to, k) => between(to, history[k])), report.changes ?? []];
  const rates = spans.filter((span) => span.bits > 0).map(({ x, bits, errors }) => ({ x, y: (errors || 3) / bits, bound: !errors }));
  if (reveal("ber", rates.length)) drawHistory(canvas("ber"), rates, true, changes);
  const frameRates = history.slice(1).flatMap((to, k) => {
    const frames = to.frames - history[k].frames;
    const errors = to.frame_errors - history[k].frame_errors;
    return frames > 0 ? [{ x: to.seconds, y: Math.min(1, (errors || 3) / frames), bound: !errors }] : [];
  });
  if (reveal("fer", report.radio && frameRates.length)) drawHistory(canvas("fer"), frameRates, true, changes);
  const receives = !report.radio || report.frames_received !== undefined;
  if (reveal("throughput", receives)) drawHistory(canvas("throughput"), spans.map(({ x, bits, seconds }) => ({ x, y: bits / seconds / 1e6 })), false, changes);
  // What was under way at a change is left out.
  const settled = changes.length ? history.find((moment) => moment.seconds > changes[changes.length - 1].seconds + 0.2) ?? history[0] : START;
  const since = between(report, settled.seconds > (changes.at(-1)?.seconds ?? -1) ? settled : report);
  const latest = between(report, history.at(-4) ?? START);
  /** @type {[string, string][]} */
  const received = [
    [changes.length ? "BER since the change" : "BER", since.errors ? (since.errors / since.bits).toExponential(2) : since.bits ? "no error" : "–"],
    ["errors", short(since.errors)],
    ["bits", short(since.bits)],
    ["throughput", `${short(latest.bits / latest.seconds || 0)}bit/s`],
  ];
  if (report.fer !== undefined) received.splice(3, 0, ["frame error rate", report.fer ? report.fer.toExponential(2) : "no error"]);
  /** @type {[string, string][]} */
  const sent = [["frames sent", short(report.frames_sent ?? 0)]];
  showFigures("figures", [
    ...(receives ? received : sent),
    ["mean sample rate", `${short(1e6 * report.msamples_per_s)}S/s`],
    ["time", `${report.seconds.toFixed(0)} s`],
  ]);
}

/** The goodput of a framed link, and the rate of an adaptive one. @param {State} state */
function showRate({ history, report, sample_rate: sampleRate }) {
  const changes = report.changes ?? [];
  const goodputs = history.slice(1).flatMap((to, k) => {
    const samples = (to.air_samples ?? 0) - (history[k].air_samples ?? 0);
    return samples > 0 ? [{ x: to.seconds, y: Math.max(0, (to.intact_bits ?? 0) - (history[k].intact_bits ?? 0)) / samples }] : [];
  });
  const rates = history.flatMap(({ seconds, rate }) => (rate === null ? [] : [{ x: seconds, y: rate }]));
  if (reveal("goodput", goodputs.length)) drawHistory(canvas("goodput"), goodputs, false, changes);
  if (reveal("rate", rates.length)) drawHistory(canvas("rate"), rates, false, changes);

  /** @type {[string, string][]} */
  const figures = [];
  const latest = goodputs.slice(-3);
  if (latest.length) {
    const goodput = latest.reduce((sum, point) => sum + point.y, 0) / latest.length;
    figures.push(["goodput", `${goodput.toFixed(2)} bit/sample`], ["on the air", `${short(goodput * (sampleRate ?? 0))}bit/s`]);
  }
  const rate = report.radio?.rate;
  if (rate) {
    figures.push(["scheme", rate.scheme], ["streams", rate.planned ? `${rate.streams}` : "no plan"]);
    figures.push(["coded bits a use", rate.bits_per_use.toFixed(2)], ["code rate", rate.code_rate.toFixed(2)]);
  }
  element("rate-figures").hidden = !figures.length;
  showFigures("rate-figures", figures);
}

/** A control that is being used is left alone. @param {State} state */
function showControls(state) {
  if (pairing.options.length !== state.pairings.length) pairing.replaceChildren(...state.pairings.map((name) => new Option(name)));
  [snr.disabled, slider.disabled, pairing.disabled] = [state.snr_db === null, state.snr_db === null, !state.pairings.length];
  const inUse = document.activeElement;
  if (inUse !== snr && inUse !== slider) snr.value = slider.value = `${state.snr_db ?? ""}`;
  if (inUse !== pairing) pairing.value = state.pairing;
  element("interferers-control").hidden = interferers.disabled = state.interferers === null;
  if (inUse !== interferers) interferers.checked = Boolean(state.interferers);
}

/** @param {{snr_db?: number, pairing?: string, interferers?: boolean}} settings */
async function change(settings) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(settings) };
  element("refusal").textContent = await fetch("settings", request).then((response) => response.text(), () => "the run has ended");
}

slider.addEventListener("input", () => (snr.value = slider.value));
for (const input of [snr, slider]) {
  input.addEventListener("change", () => input.value && change({ snr_db: +(slider.value = input.value) }));
}
pairing.addEventListener("change", () => change({ pairing: pairing.value }));
interferers.addEventListener("change", () => change({ interferers: interferers.checked }));

/** The states of the last second or so. @type {State[]} */
let recent = [];
for (;;) {
  /** @type {?State} */
  const state = await fetch("state").then((response) => response.json()).catch(() => null);
  element("status").textContent = element("status").className = state ? "running" : "stopped";
  if (state) {
    // Another run may have taken over the address.
    recent = recent.filter((old) => old.name === state.name && old.blocks.length === state.blocks.length && old.report.seconds < state.report.seconds);
    [element("name").textContent, element("title").textContent] = [state.name, state.title];
    showControls(state);
    showCounts(state);
    showRadio(state);
    showRate(state);
    showGraph(state, recent[0]);
    showConstellations(state);
    recent = [...recent.slice(-2), state];
  } else {
    snr.disabled = slider.disabled = pairing.disabled = interferers.disabled = true;
  }
  await new Promise((wake) => setTimeout(wake, state ? PAUSE_MS : 2000));
}
