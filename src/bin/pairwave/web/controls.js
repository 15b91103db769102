// @ts-check
// The controls. Each shows the value that is in force, unless the user's own value is still being typed or sent.

import { PATIENCE_MS, element } from "./page.js";

/** @typedef {import("./page.js").State} State */
/** @typedef {HTMLInputElement | HTMLSelectElement} Input */
/**
 * `read` gives the value to send, or throws the reason why there is none. `inForce` gives what to show. `reason` says why the control
 * is disabled, or is empty. `step` is what an arrow key adds.
 * @typedef {{key: string, inputs: Input[], read: (input: Input) => number | string | boolean, inForce: (state: State) => string | boolean,
 *   reason: (state: State) => string, step?: number, isUnsent?: boolean, timer?: number, sentAt?: number}} Control
 */

/** Steps that follow each other within this time make one change. */
const GATHERING_MS = 450;
/** A refusal goes after this time, or at the next edit. */
const REFUSAL_MS = 10_000;

/** @param {string} id */
const input = (id) => /** @type {HTMLInputElement} */ (element(id));

/** @param {string} name @param {string} text */
function decibels(name, text) {
  const plain = text.trim().replace("−", "-");
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(plain)) return Number(plain);
  throw `${name} "${text}" is not a number; write it in dB with a decimal point, such as 12.5`;
}

/** @type {Control[]} */
const CONTROLS = [
  {
    key: "snr_db",
    inputs: [input("snr"), input("snr-slider")],
    read: ({ value }) => decibels("The SNR", value),
    inForce: (state) => `${state.snr_db ?? ""}`,
    reason: (state) => (state.snr_db === null ? "The SNR can be set only where the channel is simulated." : ""),
    step: 0.5,
  },
  {
    key: "pairing",
    inputs: [input("pairing")],
    read: ({ value }) => value,
    inForce: (state) => state.pairing,
    reason: (state) => (state.pairings.length ? "" : "The pairing can be chosen only for an X or Y scheme with three or more subchannels."),
  },
  {
    key: "interferers",
    inputs: [input("interferers")],
    read: () => input("interferers").checked,
    inForce: (state) => Boolean(state.interferers),
    reason: () => "",
  },
  {
    key: "tx_gain",
    inputs: [input("tx-gain")],
    read: ({ value }) => decibels("The transmit gain", value),
    inForce: (state) => `${state.tx_gain.db ?? ""}`,
    reason: () => "",
    step: 1,
  },
  {
    key: "rx_gain",
    inputs: [input("rx-gain")],
    read: ({ value }) => (value.trim().toLowerCase() === "auto" ? "auto" : decibels("The receive gain", value)),
    inForce: ({ rx_gain: gain }) => (gain.is_automatic ? "auto" : `${gain.db ?? ""}`),
    reason: () => "",
    step: 1,
  },
];

let refusalTimer = 0;

/** @param {string} text */
function showRefusal(text) {
  element("refusal").textContent = text;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (element("refusal").textContent = ""), REFUSAL_MS);
}

/** @param {Control} control @param {boolean} isUnsent */
function mark(control, isUnsent) {
  control.isUnsent = isUnsent;
  control.inputs[0].classList.toggle("unsent", isUnsent);
  control.inputs[0].title = isUnsent ? "Not in force yet. Enter sets it, and Escape takes it back." : "";
}

/** @param {Control} control @param {Input} edited */
function edit(control, edited) {
  clearTimeout(control.timer);
  mark(control, true);
  showRefusal("");
  const others = control.inputs.filter((other) => other !== edited && Number.isFinite(parseFloat(edited.value)));
  others.forEach((other) => (other.value = edited.value));
}

/** @param {Control} control */
async function send(control) {
  const timer = control.timer;
  try {
    const body = JSON.stringify({ [control.key]: control.read(control.inputs[0]) });
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body, signal: AbortSignal.timeout(PATIENCE_MS) };
    showRefusal(await fetch("settings", request).then((response) => response.text(), () => "The command does not answer."));
  } catch (reason) {
    showRefusal(`${reason}`);
  }
  // A further step may have been made meanwhile.
  if (timer === control.timer) mark(control, false);
  control.sentAt = performance.now();
}

/** @param {Control} control @param {Input} edited */
function sendSoon(control, edited) {
  edit(control, edited);
  control.timer = setTimeout(() => send(control), GATHERING_MS);
}

/** @param {Control} control @param {Input} field @param {KeyboardEvent} event */
function onKey(control, field, event) {
  const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
  if (event.key === "Escape") {
    clearTimeout(control.timer);
    mark(control, false);
  } else if (field.type === "text" && event.key === "Enter" && control.isUnsent) {
    sendSoon(control, field);
  } else if (field.type === "text" && direction && Number.isFinite(parseFloat(field.value))) {
    event.preventDefault();
    field.value = `${+(parseFloat(field.value) + direction * (control.step ?? 1)).toFixed(6)}`;
    sendSoon(control, field);
  }
}

for (const control of CONTROLS) {
  for (const field of control.inputs) {
    field.addEventListener("input", () => edit(control, field));
    field.addEventListener("change", () => sendSoon(control, field));
    field.addEventListener("blur", () => control.isUnsent && sendSoon(control, field));
    field.addEventListener("keydown", (event) => onKey(control, field, /** @type {KeyboardEvent} */ (event)));
  }
}

/** `askedAt` is when the state was asked for, since one from before a change would show the old value. @param {State} state @param {number} askedAt */
export function showControls(state, askedAt) {
  const pairing = /** @type {HTMLSelectElement} */ (element("pairing"));
  if (pairing.options.length !== state.pairings.length) pairing.replaceChildren(...state.pairings.map((name) => new Option(name)));
  element("interferers-control").hidden = state.interferers === null;
  element("tx-gain-control").hidden = !state.tx_gain.range;
  element("rx-gain-control").hidden = !state.rx_gain.range;
  for (const control of CONTROLS) {
    const inForce = control.inForce(state);
    for (const field of control.inputs) {
      field.disabled = Boolean(control.reason(state));
      if (field.disabled) field.title = control.reason(state);
      if (control.isUnsent || askedAt < (control.sentAt ?? 0)) continue;
      if (typeof inForce === "boolean") Object.assign(field, { checked: inForce });
      else if (field.value !== inForce) field.value = inForce;
    }
  }
  element("reasons").textContent = CONTROLS.map((control) => control.reason(state)).join(" ").trim();
}

/** @param {string} reason */
export function disableControls(reason) {
  CONTROLS.flatMap((control) => control.inputs).forEach((field) => (field.disabled = true));
  element("reasons").textContent = reason;
}
