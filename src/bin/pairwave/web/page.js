// @ts-check
// The run's state as the server gives it, and small tools for the page. All text goes in as text, never as markup.

/** @typedef {{name: string, type: string, items: ?number, item: string, busy_seconds: number, fed_by: string[], steered_by: string[]}} Block */
/**
 * @typedef {{seconds: number, bits: number, bit_errors: number, frames: number, frame_errors: number, intact_bits: ?number,
 *   air_samples: ?number, rate: ?number, is_down: boolean}} Moment
 */
/** @typedef {{length: ?number, bytes: number}} Transfer */
/**
 * @typedef {{clips: number, rx_clips?: number, rx_clipping?: boolean, overruns: ?number, underruns: ?number, cfo_hz: ?number,
 *   measured_snr_db: ?number, evm_db: ?number, level_dbfs: ?number, tx_gain_db: ?number, rx_gain_db: ?number, link_up: ?boolean,
 *   last_heard_seconds: ?number, peer_answers?: boolean, outage?: string, sent_file?: Transfer, received_file?: Transfer,
 *   rate?: {scheme: string, planned: boolean, streams: number, bits_per_use: number, code_rate: number}}} Radio
 */
/**
 * @typedef {{seconds: number, radio?: Radio, frames_sent?: number, frames_received?: number, msamples_per_s: number,
 *   changes?: {seconds: number, setting: string}[]}} Report
 */
/** @typedef {{db: ?number, range: ?number[], is_automatic: boolean}} Gain */
/**
 * @typedef {{name: string, title: string, snr_db: ?number, pairing: string, pairings: string[], interferers: ?boolean, tx_gain: Gain,
 *   rx_gain: Gain, is_simulated: boolean, is_coded: boolean, transmits: boolean,
 *   report: Report, blocks: Block[], history: Moment[], settled: Moment,
 *   now: Moment, sample_rate: ?number, spectra: import("./charts.js").Spectrum[], subcarriers: import("./charts.js").Subcarrier[],
 *   plan: ?import("./charts.js").Plan, constellations: import("./charts.js").Constellation[]}} State
 */

/** A command that has not answered for so long is suspended, or stuck. */
export const PATIENCE_MS = 2500;

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} tag @param {(Node | string)[]} children */
export function html(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** `12.3 M` @param {number} value */
export function short(value) {
  const thousands = Math.min(4, Math.floor(Math.log10(Math.max(1.0005 * value, 1)) / 3));
  return `${+(value / 1000 ** thousands).toPrecision(3)} ${["", "k", "M", "G", "T"][thousands]}`;
}

/** What has been counted from one moment to another. @param {Moment} from @param {Moment} to */
export function between(from, to) {
  const samples = (to.air_samples ?? 0) - (from.air_samples ?? 0);
  return {
    seconds: to.seconds - from.seconds,
    bits: to.bits - from.bits,
    errors: to.bit_errors - from.bit_errors,
    frames: to.frames - from.frames,
    frameErrors: to.frame_errors - from.frame_errors,
    goodput: samples > 0 ? Math.max(0, (to.intact_bits ?? 0) - (from.intact_bits ?? 0)) / samples : null,
  };
}
