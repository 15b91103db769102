// @ts-check
// The pictures of the live view, drawn on canvases.

/** @typedef {{rank: number, subcarrier: ?number, mode: number, gain: number, power: number}} Subchannel */
/** @typedef {{pairs: {strong: Subchannel, weak: Subchannel, angle_deg: ?number}[], singles: Subchannel[]}} Plan */
/** @typedef {{paired: boolean, index: number, points: number[][]}} Constellation */
/** @typedef {{level_dbfs: number, peak_dbfs: number, dc_dbfs: number, bins_dbfs: number[]}} Spectrum */
/** @typedef {{signal_db: number, noise_db: number}} Subcarrier */
/** @typedef {{x: number, y: number, bound?: boolean}} Mark */

export const PANEL_COLOURS = ["#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const [STRONG, WEAK, ALONE, GRID, TEXT] = ["#0072b2", "#d55e00", "#7c8796", "#e4e8ee", "#5a6675"];

/**
 * Clears a canvas, at the screen's resolution.
 * @param {HTMLCanvasElement} canvas
 * @returns {[CanvasRenderingContext2D, number, number]} the pen, the width and the height
 */
function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
  return [pen, width, height];
}

/** @param {CanvasRenderingContext2D} pen @param {string} colour @param {number[][]} points */
function line(pen, colour, points, width = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  pen.stroke();
}

/** @param {CanvasRenderingContext2D} pen @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} align */
function label(pen, text, x, y, align, colour = TEXT) {
  Object.assign(pen, { fillStyle: colour, textAlign: align }).fillText(text, x, y);
}

/** Round values from `low` to `high`. @param {number} low @param {number} high @param {number} most @returns {number[]} */
function ticks(low, high, most, least = 0) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = Math.max(least, decade * ([1, 2, 5].find((factor) => (high - low) / (factor * decade) <= most) ?? 10));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(6));
}

/** @param {HTMLCanvasElement} canvas @param {number[][]} points @param {string} colour */
export function drawConstellation(canvas, points, colour) {
  const [pen, size] = begin(canvas);
  const scale = size / 3.8;
  line(pen, GRID, [[0, size / 2], [size, size / 2]]);
  line(pen, GRID, [[size / 2, 0], [size / 2, size]]);
  pen.strokeRect(0.5, 0.5, size - 1, size - 1);
  Object.assign(pen, { fillStyle: colour, globalAlpha: 0.7 });
  points.forEach(([x, y]) => pen.fillRect(size / 2 + x * scale - 0.8, size / 2 - y * scale - 0.8, 1.6, 1.6));
}

/** @param {HTMLCanvasElement} canvas @param {Plan} plan @param {number[]} shown the pairs that have a constellation */
export function drawPlan(canvas, plan, shown) {
  const [pen, width, height] = begin(canvas);
  const paired = plan.pairs.flatMap((pair) => [{ ...pair.strong, colour: STRONG }, { ...pair.weak, colour: WEAK }]);
  const all = [...paired, ...plan.singles.map((single) => ({ ...single, colour: ALONE }))];
  /** @param {(one: Subchannel) => number} value */
  const most = (value) => all.reduce((most, one) => Math.max(most, value(one)), -Infinity);
  const [ofdm, modes] = [all[0].subcarrier !== null, most((one) => one.mode) + 1];
  /** @param {Subchannel} one */
  const place = (one) => (one.subcarrier === null ? one.mode : one.subcarrier + (one.mode + 0.5) / modes - 0.5);
  const [low, high, left] = [-most((one) => -place(one)) - 0.5, most(place) + 0.5, 62];
  /** @param {number} at */
  const x = (at) => left + ((at - low) / (high - low)) * (width - left - 6);
  const [bar, arcs, gains, powers] = [Math.min(40, (0.72 * (x(1) - x(0))) / (ofdm ? modes : 1)), 0.3 * height, 0.66 * height, height - 18];
  const stride = Math.ceil(plan.pairs.length / 128);
  plan.pairs.forEach(({ strong, weak }, index) => {
    const [from, to, colour] = [x(place(strong)), x(place(weak)), PANEL_COLOURS[shown.indexOf(index)]];
    if (index % stride && !colour) return;
    const reach = Math.abs(to - from) / 2;
    Object.assign(pen, { strokeStyle: colour ?? "#b9c2ce", lineWidth: colour ? 2 : 0.8 }).beginPath();
    pen.ellipse((from + to) / 2, arcs, reach, (arcs - 3) * ((2 * reach) / width) ** 0.6, 0, Math.PI, 0);
    pen.stroke();
  });
  for (const [field, top, bottom] of /** @type {const} */ ([["gain", arcs, gains], ["power", gains + 12, powers]])) {
    const largest = most((one) => one[field]) || 1;
    // The gains are amplitudes. Their scale reaches at least 20 dB down, and at most 60.
    const ceiling = 20 * Math.log10(largest);
    const weakest = -most((one) => -one.gain);
    const depth = Math.min(60, Math.max(20, 10 * Math.ceil((ceiling - 20 * Math.log10(weakest) + 3) / 10)));
    /** @param {Subchannel} one */
    const share = (one) => (field === "gain" ? Math.max(0, 1 + (20 * Math.log10(one.gain / largest)) / depth) : one.power / largest);
    label(pen, field === "gain" ? `${ceiling.toFixed(0)} dB` : largest.toPrecision(2), left - 4, top + 4, "right");
    if (field === "gain") label(pen, `${(ceiling - depth).toFixed(0)} dB`, left - 4, bottom - 4, "right");
    label(pen, field, 0, (top + bottom) / 2 + 4, "left");
    line(pen, GRID, [[left, bottom], [width, bottom]]);
    for (const one of all) {
      const rise = (bottom - top) * share(one);
      pen.fillStyle = one.colour;
      pen.fillRect(x(place(one)) - bar / 2, bottom - rise, Math.max(bar, 0.5), rise);
    }
  }
  ticks(low, high, 9, 1).forEach((at) => label(pen, `${at}`, x(at), height - 7, "center"));
  label(pen, ofdm ? "carrier" : "mode", 0, height - 7, "left");
  const roles = [["strong", STRONG], ["weak", WEAK], ["alone", ALONE]].filter((role) => all.some((one) => one.colour === role[1]));
  roles.forEach(([name, colour], row) => label(pen, `■ ${name}`, 0, 8 + 14 * row, "left", colour));
}

/** @param {number} antenna */
const antennaColour = (antenna) => [STRONG, WEAK, ...PANEL_COLOURS][antenna] ?? ALONE;

/** @param {HTMLCanvasElement} canvas @param {Spectrum[]} spectra one for each antenna @param {number} sampleRate */
export function drawSpectrum(canvas, spectra, sampleRate) {
  const [pen, width, height] = begin(canvas);
  const lowest = Math.min(...spectra.flatMap((spectrum) => spectrum.bins_dbfs));
  const floor = Math.max(-140, Math.min(-80, 20 * Math.floor(lowest / 20)));
  const [unit, name] = sampleRate >= 2e6 ? [1e6, "MHz"] : [1e3, "kHz"];
  const edge = sampleRate / 2 / unit;
  /** @param {number} offset */
  const x = (offset) => 42 + ((offset + edge) / (2 * edge)) * (width - 52);
  /** @param {number} level */
  const y = (level) => 8 + (Math.max(level, floor) / floor) * (height - 28);
  for (const level of ticks(floor, 0, 7)) {
    line(pen, GRID, [[42, y(level)], [width, y(level)]]);
    label(pen, `${level}`, 37, y(level), "right");
  }
  ticks(-edge, edge, 10).forEach((offset) => label(pen, `${offset}`, x(offset), height - 7, "center"));
  label(pen, name, 0, height - 7, "left");
  spectra.forEach(({ bins_dbfs: bins }, antenna) => {
    line(pen, antennaColour(antenna), bins.map((level, k) => [x(edge * ((2 * k) / bins.length - 1)), y(level)]), 1.2);
  });
}

/** @param {HTMLCanvasElement} canvas @param {Subcarrier[]} subcarriers by rising frequency, with as many below DC as above */
export function drawSubcarriers(canvas, subcarriers) {
  const [pen, width, height] = begin(canvas);
  const levels = subcarriers.flatMap((one) => [one.signal_db, one.noise_db]);
  const high = 10 * Math.ceil(Math.max(...levels) / 10 + 0.1);
  const low = Math.max(high - 100, 10 * Math.floor(Math.min(...levels) / 10 - 0.1));
  const half = subcarriers.length / 2;
  /** @param {number} at */
  const x = (at) => 42 + ((at + half + 0.5) / (2 * half + 1)) * (width - 52);
  /** @param {number} level */
  const y = (level) => 20 + ((high - Math.max(level, low)) / (high - low)) * (height - 40);
  for (const level of ticks(low, high, 6)) {
    line(pen, GRID, [[42, y(level)], [width, y(level)]]);
    label(pen, `${level}`, 37, y(level), "right");
  }
  ticks(-half, half, 12, 1).forEach((at) => label(pen, `${at}`, x(at), height - 7, "center"));
  const curves = /** @type {const} */ ([["signal_db", "signal", STRONG], ["noise_db", "noise and interference", WEAK]]);
  curves.forEach(([field, name, colour], index) => {
    const steps = subcarriers.flatMap((one, k) => [-0.5, 0.5].map((side) => [x(k - half + (k < half ? 0 : 1) + side), y(one[field])]));
    line(pen, colour, steps, 1.6);
    label(pen, `■ ${name}`, 42 + 70 * index, 7, "left", colour);
  });
}

/** @param {HTMLCanvasElement} canvas @param {Spectrum[]} spectra one for each antenna */
export function drawLevels(canvas, spectra) {
  const [pen, width, height] = begin(canvas);
  const floor = -80;
  const row = (height - 20) / spectra.length;
  const bar = Math.min(26, 0.6 * row);
  /** @param {number} level */
  const x = (level) => 42 + (1 - Math.min(0, Math.max(level, floor)) / floor) * (width - 52);
  for (const level of ticks(floor, 0, 8)) {
    line(pen, level ? GRID : WEAK, [[x(level), 0], [x(level), height - 18]]);
    label(pen, `${level}`, x(level), height - 7, "center");
  }
  spectra.forEach(({ level_dbfs: level, peak_dbfs: peak }, antenna) => {
    const middle = (antenna + 0.5) * row;
    label(pen, `rx ${antenna}`, 0, middle, "left", antennaColour(antenna));
    pen.fillRect(42, middle - bar / 2, x(level) - 42, bar);
    line(pen, TEXT, [[x(peak), middle - bar / 2], [x(peak), middle + bar / 2]], 3);
  });
}

/**
 * @param {HTMLCanvasElement} canvas @param {Mark[]} marks @param {boolean} logarithmic
 * @param {{seconds: number, setting: string}[]} changes @param {number[]} span the first and the last time to show
 */
export function drawHistory(canvas, marks, logarithmic, changes, span) {
  const [pen, width, height] = begin(canvas);
  if (!marks.length) return;
  const values = marks.map((mark) => (logarithmic ? Math.log10(mark.y) : mark.y));
  const low = logarithmic ? Math.floor(Math.min(...values) - 0.1) : 0;
  const high = logarithmic ? Math.ceil(Math.max(...values) + 0.1) : 1.15 * Math.max(...values, 1e-3);
  const [first, last] = [Math.floor(span[0]), Math.max(span[1], span[0] + 5)];
  /** @param {number} at */
  const x = (at) => 42 + ((at - first) / (last - first)) * (width - 52);
  /** @param {number} at */
  const y = (at) => height - 20 - ((at - low) / (high - low)) * (height - 28);
  for (const at of ticks(low, high, 6, logarithmic ? 1 : 0)) {
    line(pen, GRID, [[42, y(at)], [width, y(at)]]);
    label(pen, logarithmic ? `1e${at}` : `${at}`, 37, y(at), "right");
  }
  ticks(first, last, 10).forEach((at) => label(pen, `${at}`, x(at), height - 7, "center"));
  // Where the labels in each row begin. From the latest change back, each label takes the first row with room, or is left out.
  const rows = [Infinity, Infinity, Infinity];
  for (const { seconds, setting } of changes.filter((change) => change.seconds > first).reverse()) {
    line(pen, WEAK, [[x(seconds), 4], [x(seconds), y(low)]], 0.7);
    const text = setting.replace(/^\w+\./, "");
    const row = rows.findIndex((start) => x(seconds) < start);
    if (row < 0) continue;
    label(pen, text, x(seconds) - 4, y(low) - 8 - 13 * row, "right", WEAK);
    rows[row] = x(seconds) - 4 - pen.measureText(text).width;
  }
  line(pen, STRONG, marks.map((mark, k) => [x(mark.x), y(values[k])]), 1.6);
  marks.forEach((mark, k) => mark.bound && label(pen, "▾", x(mark.x), y(values[k]) + 4, "center", STRONG));
}
