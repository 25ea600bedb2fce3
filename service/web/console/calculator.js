// The calculator: the form, the answer in words and figures, and the policy's chart.

import * as address from "./address.js";
import { Problem, curl, get } from "./api.js";
import { drawPolicy, laterOptions } from "./charts.js";
import { byId, counted, html, number, plainNumber, showErrors, showFigures, showSentence } from "./dom.js";
import * as options from "./options.js";
import { SHORT, formatDate, isDate } from "./time.js";
import { amount } from "./words.js";

const form = byId("state-form");
const METHODS = { closed_form: "Exact", exact: "Exact", heuristic: "Heuristic", fluid: "Fluid rule" };

export const FIELDS = [...form.querySelectorAll("[name]")].map(({ name }) => name).concat("options", "weighted", "due");

/** A season's days are `weighted` by their share of demand. Its link also gives the date that is `due`. */
const days = (value, digits) => counted(number(value, digits), address.fields().weighted ? "weighted day" : "day");
const after = (wait, { due } = address.fields()) => (isDate(due) ? `on ${formatDate(due, SHORT)}` : `in ${days(wait, 2)}`);

const several = () => byId("ways").value === "options";

function showWays() {
  for (const part of form.querySelectorAll("[data-ways]")) part.hidden = part.disabled = part.dataset.ways !== byId("ways").value;
}

async function decide() {
  const fields = { ...Object.fromEntries(new FormData(form)), weighted: address.fields().weighted };
  if (!several()) return address.go(fields);
  const errors = options.unwritable();
  if (!errors.length) return address.go({ ...fields, options: options.written() });
  options.showErrors(errors);
  showNoAnswer(true);
}

export function listen() {
  options.listen(decide);
  form.addEventListener("change", ({ target }) => {
    if (target.id === "ways") showWays();
    if (!(several() && options.halfTyped())) decide();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await decide();
    (form.querySelector('[aria-invalid="true"]') ?? byId("sentence")).scrollIntoView({ block: "nearest" });
  });
  // Browsers offer the clipboard only on localhost and over HTTPS.
  byId("copy").hidden = !navigator.clipboard;
  byId("copy").addEventListener("click", async () => {
    await navigator.clipboard.writeText(byId("curl").textContent);
    byId("copy").textContent = "Copied";
  });
}

export async function render(fields, _, signal) {
  byId("ways").value = "options" in fields ? "options" : "partner";
  byId("weighted").hidden = !fields.weighted;
  showWays();
  options.fill(fields.options);
  const typed = several() ? { options: fields.options } : {};
  for (const input of form.querySelectorAll("[name]:enabled")) {
    const value = fields[input.name] ?? input.defaultValue ?? "auto";
    if (input.value !== value) input.value = value;
    typed[input.name] = plainNumber(input.value);
  }
  const { currency, ...state } = typed;
  if (state.method === "auto") delete state.method;
  if (state.salvage === "0") delete state.salvage;
  if (state.r_h === "1") delete state.r_h;
  try {
    const [decision, frontier] = await Promise.all(["decide", "frontier"].map((path) => get(path, state, signal)));
    options.showErrors(showErrors(form, []));
    show(state, decision, frontier, { currency, r_h: several() ? null : Number(state.r_h || 1) });
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const beside = error.errors.length > options.showErrors(showErrors(form, error.errors)).length;
    showNoAnswer(beside);
    if (!beside) throw error;
  }
}

function showNoAnswer(marked) {
  showSentence(byId("sentence"), ["No answer.", marked ? "Correct the marked field." : ""]);
  byId("answer").hidden = true;
  byId("belief").textContent = "";
}

function sentence(state, { channel, time_to_switch: wait, option, next_option: next, time_to_next: nextWait }) {
  if (channel === "closed") return ["Sales are closed.", Number(state.q) ? "No time is left." : "Nothing is left to sell."];
  if (option) {
    return [`Use “${option}” now.`, next ? `Move to “${next}” ${after(nextWait)} if nothing sells.` : "Ask again after each sale."];
  }
  if (channel === "L") return ["Open the partner now.", "Ask again after each sale."];
  if (wait === null) return ["Sell direct.", "The partner's extra demand never makes up for its margin."];
  return ["Sell direct.", `Open the partner ${after(wait)} if nothing sells.`];
}

/** When each option takes over, under the numbers that the chart gives their boundaries. */
function showLadder(decision) {
  const times = decision.switching_times ?? {};
  const never = Object.keys(times).filter((name) => times[name] === null).map((name) => `“${name}”`);
  byId("ladder").replaceChildren(
    ...laterOptions(decision).map((name) => html("li", {}, html("strong", {}, name), ` from ${days(times[name])} left`)),
  );
  byId("never").textContent = never.length && decision.option ? `Never the best choice: ${never.join(", ")}.` : "";
}

function show(state, decision, frontier, unit) {
  const [alpha, beta] = [Number(state.alpha), Number(state.beta)];
  byId("belief").textContent =
    `That is ${counted(alpha / beta, "sale")} a day, give or take ${number(100 / Math.sqrt(alpha), 2)}%.`;
  showSentence(byId("sentence"), sentence(state, decision));
  byId("answer").hidden = false;
  byId("reason").textContent = decision.reason ? `Not exact: ${decision.reason}.` : "";
  showFigures(byId("figures"), [
    ["Hurdle", amount(decision.hurdle, unit), "what a sale must earn"],
    ["Expected revenue", amount(decision.expected_revenue, unit), "from now on"],
    ["φ", !state.options && amount(decision.phi, unit), "open the partner if ≥ 0"],
    ["Switching time", !state.options && decision.switching_time !== null && `${days(decision.switching_time)} left`],
    ["Method", METHODS[decision.method]],
  ]);
  showLadder(decision);
  byId("policy").hidden = !frontier.levels.length;
  byId("boundary-name").textContent = `Boundary (${METHODS[frontier.method].toLowerCase()})`;
  byId("heuristic-name").hidden = frontier.levels[0]?.heuristic === null;
  if (frontier.levels.length) drawPolicy(byId("policy-chart"), frontier.levels, Number(state.t), decision);
  byId("curl").textContent = curl("decide", state);
  byId("copy").textContent = "Copy";
}
