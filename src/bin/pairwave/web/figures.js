// @ts-check
// The figures: at the top the few that say whether the link is well, and under them the details.

import { between, element, html, short } from "./page.js";

/** @typedef {import("./page.js").State} State */
/** @typedef {import("./page.js").Radio} Radio */
/** A figure with no value is left out. @typedef {{name: string, value: ?string, note?: string, isWarning?: boolean, isOld?: boolean}} Figure */

/** The figures at the top cover so many of the latest seconds, but reach back no further than the latest change. */
const RECENT_SECONDS = 2;

/** @param {?number | undefined} value @param {string} unit */
const fixed = (value, unit, decimals = 1) => (value == null ? null : `${value.toFixed(decimals)} ${unit}`.trim());
/** @param {number} errors @param {number} count */
const ratio = (errors, count) => (errors ? (errors / count).toExponential(2) : count ? "no error" : "–");
/** @param {string} name @param {?number} count @returns {Figure} */
const losses = (name, count) => ({ name, value: count === null ? "unknown" : short(count), isWarning: Boolean(count) });

/** @param {Figure[]} figures */
function entries(figures) {
  return figures.filter(({ value }) => value !== null).map(({ name, value, note, isWarning, isOld }) => {
    const shown = Object.assign(html("dd", `${value}`), { className: isOld ? "old" : isWarning ? "warning" : "" });
    const notes = note ? [Object.assign(html("dd", note), { className: "note" })] : [];
    return html("div", html("dt", isOld ? `${name} (old)` : name), shown, ...notes);
  });
}

/** @param {Radio} radio @returns {Figure} */
function linkState({ link_up: isUp, last_heard_seconds: seconds, peer_answers: answers, outage }) {
  const heard = seconds === null ? "nothing heard yet" : `last heard ${seconds.toFixed(1)} s ago`;
  const isOneSided = Boolean(isUp) && answers === false;
  const note = outage ?? (isOneSided ? "the other end does not hear this end" : heard);
  return { name: "link", value: isUp === null ? null : isOneSided ? "one way" : isUp ? "up" : "down", note, isWarning: !isUp || isOneSided };
}

/** @param {string} name @param {import("./page.js").Transfer | undefined} file @returns {Figure} */
const transfer = (name, file) => ({ name, value: file ? `${short(file.bytes)}B${file.length === null ? "" : ` of ${short(file.length)}B`}` : null });

/** @param {State} state @param {ReturnType<typeof between>} recent @returns {Figure[]} */
function health({ report, spectra, sample_rate: sampleRate, is_coded: isCoded }, recent) {
  const radio = /** @type {Radio} */ (report.radio);
  if (report.frames_received === undefined) {
    const sent = { name: isCoded ? "code blocks sent" : "frames sent", value: short(report.frames_sent ?? 0) };
    return [linkState(radio), transfer("file delivered", radio.sent_file), sent, losses("underruns", radio.underruns)];
  }
  const isOld = !radio.link_up;
  const level = spectra.length ? Math.max(...spectra.map((spectrum) => spectrum.level_dbfs)) : null;
  const clips = radio.rx_clipping ?? spectra.some((spectrum) => spectrum.peak_dbfs > -0.5);
  const goodput = isOld ? 0 : recent.goodput;
  const lately = `in the last ${RECENT_SECONDS} s`;
  return [
    linkState(radio),
    { name: "goodput on the air", value: goodput === null ? "–" : `${short(goodput * (sampleRate ?? 0))}bit/s`,
      note: `${(goodput ?? 0).toFixed(2)} bit/sample at ${short(sampleRate ?? 0)}S/s` },
    { name: "frame error rate", value: isOld ? "no frames" : ratio(recent.frameErrors, recent.frames), note: lately,
      isWarning: isOld || recent.frameErrors > 0.1 * recent.frames },
    { name: "SNR", value: fixed(radio.measured_snr_db, "dB") ?? "–", note: "of the latest frame", isOld: isOld && radio.measured_snr_db !== null },
    { name: "received level", value: fixed(level, "dBFS") ?? "–", note: clips ? "the receiver clips" : "full scale is 0 dBFS", isWarning: clips,
      isOld: Boolean(radio.outage) },
  ];
}

/** @param {State} state @returns {[string, Figure[]][]} */
function radioDetails({ report, rx_gain: rxGain, transmits }) {
  const radio = /** @type {Radio} */ (report.radio);
  const { rate } = radio;
  const isOld = radio.link_up === false;
  /** @type {Figure[]} */
  const receiver = [
    { name: "EVM", value: fixed(radio.evm_db, "dB"), isOld },
    { name: "carrier offset", value: fixed(radio.cfo_hz === null ? null : radio.cfo_hz / 1e3, "kHz"), isOld },
    { name: "receive gain", value: fixed(radio.rx_gain_db, rxGain.is_automatic ? "dB, automatic" : "dB") },
    { name: "clips at the receiver", value: radio.rx_clips === undefined ? null : short(radio.rx_clips), isWarning: radio.rx_clipping },
    losses("overruns", radio.overruns),
    transfer("file arrived", radio.received_file),
  ];
  /** @type {Figure[]} */
  const transmitter = [
    { name: "transmit gain", value: fixed(radio.tx_gain_db, "dB") },
    { name: "clips at the transmitter", value: short(radio.clips) },
    losses("underruns", radio.underruns),
    transfer("file delivered", radio.sent_file),
  ];
  const rates = !rate ? [] : [
    { name: "scheme", value: rate.scheme, isOld },
    { name: "streams", value: rate.planned ? `${rate.streams}` : "no plan", isOld },
    { name: "coded bits a use", value: fixed(rate.bits_per_use, "", 2), isOld },
    { name: "code rate", value: fixed(rate.code_rate, "", 2), isOld },
  ];
  return [["Receiver", report.frames_received === undefined ? [] : receiver], ["Transmitter", transmits ? transmitter : []], ["Rate in use", rates]];
}

/** @param {State} state */
export function showFigures(state) {
  const { report, history, settled, now } = state;
  const since = between(settled, now);
  const start = history.findLast((moment) => moment.seconds <= now.seconds - RECENT_SECONDS);
  const recent = between(start && start.seconds > settled.seconds ? start : settled, now);
  const period = report.changes ? "since the change" : "since the start";
  const receives = !report.radio || report.frames_received !== undefined;
  const ber = { name: report.changes ? "BER since the change" : "BER", value: ratio(since.errors, since.bits) };
  const counts = [{ name: "bit errors", value: short(since.errors) }, { name: "bits", value: short(since.bits) }];
  const speed = { name: state.is_simulated ? "simulator's speed" : "processing speed",
    value: receives ? `${short(recent.bits / recent.seconds || 0)}bit/s` : null };
  const computer = [{ name: "mean sample rate", value: `${short(1e6 * report.msamples_per_s)}S/s` }, { name: "time", value: fixed(report.seconds, "s", 0) }];
  const fer = { name: "frame error rate", value: since.frames || !now.is_down ? ratio(since.frameErrors, since.frames) : "no frames" };

  const top = report.radio ? health(state, recent) : [ber, ...counts, { ...speed, note: "on this computer, not on the air" }];
  element("figures").replaceChildren(...entries(top));
  /** @type {[string, Figure[]][]} */
  const groups = !report.radio ? [["This computer", computer]]
    : [[`Counts ${period}`, receives ? [fer, ber, ...counts] : []], ...radioDetails(state), ["This computer", [speed, ...computer]]];
  const shown = groups.filter(([, figures]) => figures.length);
  element("details").replaceChildren(...shown.map(([title, figures]) => html("section", html("h2", title), html("dl", ...entries(figures)))));
}
