// Today's list: the changes to make over all products, each with its worth and a Done button.

import * as address from "./address.js";
import { Problem } from "./api.js";
import { byId, counted, html, number, show, showSentence } from "./dom.js";
import { toggle, withDone } from "./done.js";
import { showAge, showWarnings } from "./feed.js";
import { daysBetween, formatRun } from "./time.js";
import { instruction, stayLimit, worth } from "./words.js";

export const FIELDS = ["only", "order"];
const PAGE = 25;
const form = byId("today-form");
let hotel, actions, onLocked;

/** `showLocked` gets the failure when the service refuses the key. */
export function listen(showLocked) {
  onLocked = showLocked;
  form.addEventListener("change", () => {
    address.go({ view: address.fields().view, only: byId("only").value || null, order: byId("order").value || null });
  });
  byId("more").addEventListener("click", () => showMore(4 * PAGE)[0].querySelector("a").focus());
}

export async function render({ only, order }, shownHotel, signal) {
  const listed = await shownHotel.actions();
  signal.throwIfAborted();
  hotel = shownHotel;
  if (only) hotel.product(only);
  showWarnings(listed.warnings);
  showAge(listed.products, hotel);
  const ids = [...hotel.products.keys()];
  show(byId("only"), html("option", { value: "" }, "All"), ...ids.map((id) => html("option", { value: id }, id)));
  byId("only").value = only ?? "";
  byId("order").value = order === "date" ? order : "";

  actions = withDone(listed.actions, hotel.at).filter(({ product }) => (only ? product === only : hotel.products.has(product)));
  actions.sort((a, b) => (order === "date" && daysBetween(b.from, a.from)) || b.worth - a.worth);
  form.hidden = !actions.length && !only;
  byId("to-do").hidden = !actions.length;
  byId("actions").replaceChildren();
  showMore(PAGE);
  showTitle();
}

function showTitle() {
  const left = actions.filter(({ doneAt }) => !doneAt);
  const done = actions.length - left.length;
  if (!left.length) return showSentence(byId("today-title"), [done ? "All done for today." : "Nothing to change today."]);
  const products = left.map(({ product }) => hotel.product(product));
  const sum = left.reduce((total, action) => total + action.worth, 0);
  const oneUnit = new Set(products.map(({ currency, r_h }) => currency ?? r_h)).size === 1;
  showSentence(byId("today-title"), [
    `${counted(left.length, "change")} ${done ? "left" : "to make"}${oneUnit ? "," : ""}`,
    oneUnit && `worth ${worth(sum, products[0])} a day`,
  ]);
}

function showMore(count) {
  const start = byId("actions").children.length;
  const rows = actions.slice(start, start + count).map(row);
  byId("actions").append(...rows);
  const left = actions.length - start - rows.length;
  byId("more").hidden = !left;
  byId("more").textContent = left > 4 * PAGE ? `Show ${4 * PAGE} of the other ${number(left)}` : `Show the other ${number(left)}`;
  return rows;
}

function row(action) {
  const { product, from, to, was } = action;
  const [what, dates, count] = [instruction(action), formatRun(from, to), daysBetween(from, to) + 1];
  const note = html("small", {});
  const button = html("button", { type: "button" });
  const error = html("small", { class: "error", role: "alert" });
  const why = address.link({ ...address.fields(), product, date: from });
  const item = html(
    "li",
    { class: "action" },
    html("span", { class: "what" }, html("strong", {}, what), note),
    html("span", { class: "room" }, product),
    html(
      "span",
      { class: "dates" },
      was && html("small", {}, "Arriving "),
      html("a", { href: why }, dates),
      !was && count > 1 && html("small", { class: "count" }, ` ·\u00a0${number(count)}\u00a0nights`),
    ),
    html("span", { class: "worth" }, html("strong", {}, worth(action.worth, hotel.product(product))), html("small", {}, " a\u00a0day")),
    button,
    error,
  );
  const paint = (undone) => {
    item.classList.toggle("done", Boolean(action.doneAt));
    button.textContent = action.doneAt ? "Undo" : "Done";
    button.ariaLabel = `${button.textContent}: ${what}, ${product}, ${dates}`;
    if (action.doneAt) note.textContent = "✓ Recorded as done";
    else if (undone) note.textContent = "Undone here only, not in your booking system";
    else note.textContent = was ? `Now: ${stayLimit(was)}` : "";
  };
  button.addEventListener("click", async ({ detail: clicks }) => {
    // The second half of a double click would undo the first.
    if (clicks > 1 || button.ariaDisabled) return;
    button.ariaDisabled = "true";
    error.textContent = await record(action);
    button.ariaDisabled = null;
    if (!error.textContent) paint(true);
  });
  paint(false);
  return item;
}

/** Gives what went wrong, if anything did. */
async function record(action) {
  try {
    await toggle(action, hotel.at);
    return "";
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.status === 401) onLocked(error);
    return `Not recorded. ${error.message}`;
  } finally {
    hotel.forgetActions();
    showTitle();
  }
}
