// "Try a state": the form, the answer in words and figures, and the policy's chart.

import { Problem, curl, get } from "./api.js";
import { drawPolicy } from "./charts.js";
import { byId, counted, number, showErrors, showFigures, showSentence } from "./dom.js";

const form = byId("state-form");
const METHODS = { closed_form: "Exact", exact: "Exact", heuristic: "Heuristic", fluid: "Fluid rule" };

const typed = () => Object.fromEntries(new FormData(form));
const days = (value, digits) => counted(number(value, digits), "day");
/** A decimal comma is taken, but not 1,000: that could be either. */
const plain = (text) => text.trim().replace(/^(\d+),(\d{1,2})$/, "$1.$2");

export function listen(go) {
  form.addEventListener("change", () => go(typed()));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await go(typed());
    (form.querySelector('[aria-invalid="true"]') ?? byId("sentence")).scrollIntoView({ block: "nearest" });
  });
  // Browsers offer the clipboard only on localhost and over HTTPS.
  byId("copy").hidden = !navigator.clipboard;
  byId("copy").addEventListener("click", async () => {
    await navigator.clipboard.writeText(byId("curl").textContent);
    byId("copy").textContent = "Copied";
  });
}

export async function render(fields, signal) {
  const state = {};
  for (const input of form.querySelectorAll("[name]")) {
    const value = fields[input.name] ?? input.defaultValue ?? "auto";
    if (input.value !== value) input.value = value;
    state[input.name] = plain(input.value);
  }
  if (state.method === "auto") delete state.method;
  if (state.r_h === "1") delete state.r_h;
  try {
    const [decision, frontier] = await Promise.all(["decide", "frontier"].map((path) => get(path, state, signal)));
    showErrors(form, []);
    show(state, decision, frontier);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const beside = error.errors.length > showErrors(form, error.errors).length;
    showSentence(byId("sentence"), ["No answer.", beside ? "Correct the marked field." : ""]);
    byId("answer").hidden = true;
    byId("belief").textContent = "";
    if (!beside) throw error;
  }
}

function sentence(state, { channel, time_to_switch: wait }) {
  if (channel === "closed") return ["Sales are closed.", Number(state.q) ? "No time is left." : "Nothing is left to sell."];
  if (channel === "L") return ["Open the partner now.", "Ask again after each sale."];
  if (wait === null) return ["Sell direct.", "The partner's extra demand never makes up for its margin."];
  return ["Sell direct.", `Open the partner in ${days(wait, 2)} if nothing sells.`];
}

function show(state, decision, frontier) {
  const [alpha, beta] = [Number(state.alpha), Number(state.beta)];
  byId("belief").textContent =
    `That is ${number(alpha / beta)} a day, give or take ${number(100 / Math.sqrt(alpha), 2)}%.`;
  showSentence(byId("sentence"), sentence(state, decision));
  byId("answer").hidden = false;
  byId("reason").textContent = decision.reason ? `Not exact: ${decision.reason}.` : "";
  showFigures(byId("figures"), [
    ["φ (partner if ≥ 0)", decision.phi],
    ["Switching time", decision.switching_time === null ? null : `${days(decision.switching_time)} left`],
    ["Expected revenue", decision.expected_revenue],
    ["Method", METHODS[decision.method]],
  ]);
  byId("policy").hidden = !frontier.levels.length;
  byId("boundary-name").textContent = `Boundary (${METHODS[frontier.method].toLowerCase()})`;
  if (frontier.levels.length) drawPolicy(byId("policy-chart"), frontier.levels, Number(state.t), decision);
  byId("curl").textContent = curl("decide", state);
  byId("copy").textContent = "Copy";
}
