// Four weeks of one product, each date with its advice, its rooms left and what to change.

import * as address from "./address.js";
import { limitsSet, nextOpening, onSale, roomsLeft, toDo } from "./advice.js";
import { Problem } from "./api.js";
import { byId, html, showErrors } from "./dom.js";
import { SHORT, WITH_WEEKDAY, dateOf, formatDate, isDate, shifted } from "./time.js";

export const FIELDS = ["product", "from"];
const DATES = 28;
const form = byId("calendar-form");

const turnTo = (changes) => address.go({ ...address.fields(), product: byId("product").value, date: null, ...changes });

export function listen() {
  form.addEventListener("submit", (event) => event.preventDefault());
  byId("product").addEventListener("change", () => turnTo({}));
  // A year that is still being typed counts as a date, such as 0002.
  byId("from").addEventListener("change", ({ target }) => target.value >= "1000" && turnTo({ from: target.value }));
  for (const [id, days] of [["earlier", -DATES], ["later", DATES]]) {
    byId(id).addEventListener("click", () => isDate(byId("from").value) && turnTo({ from: shifted(byId("from").value, days) }));
  }
  byId("days").addEventListener("click", ({ target }) => {
    const date = target.closest("button")?.dataset.date;
    if (date) turnTo({ date });
  });
}

export async function render(fields, hotel, signal) {
  const ids = [...hotel.products.keys()];
  const id = fields.product ?? ids[0];
  byId("product").replaceChildren(...ids.map((value) => html("option", { value }, value)));
  byId("product").value = id;
  try {
    const product = hotel.product(id);
    const from = fields.from || hotel.today(product);
    if (!isDate(from)) throw new Problem(422, "", [{ field: "from", message: "Enter a date" }]);
    const seasons = await hotel.dates(product, from, DATES, signal);
    showErrors(form, []);
    showDates(product, seasons);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    byId("days").replaceChildren();
    byId("summary").textContent = "";
    if (showErrors(form, error.errors).length === error.errors.length) throw error;
  }
}

function showDates(product, seasons) {
  if (byId("from").value !== seasons[0].date) byId("from").value = seasons[0].date;
  const changes = seasons.filter((season) => season.changes.length).length;
  const meaning = product.control === "stays" ? "Limits are for guests who arrive on that date." : "Each “open on” or “reopen on” holds if nothing sells until then.";
  byId("summary").textContent =
    `${changes || "None"} of these ${seasons.length} dates ${changes === 1 ? "needs" : "need"} a change. ${meaning} Choose a date to see why.`;
  byId("days").replaceChildren(...seasons.map((season) => html("li", {}, day(product, season))));
}

function day(product, season) {
  const next = nextOpening(product, season);
  return html(
    "button",
    { type: "button", class: season.level, "data-date": season.date, "aria-haspopup": "dialog" },
    html("span", { class: "date" }, formatDate(season.date, WITH_WEEKDAY)),
    html("strong", {}, onSale(product, season)),
    html("span", {}, roomsLeft(season)),
    ...limitsSet(season).map((words) => html("span", { class: "stays" }, words)),
    ...toDo(season).map((words) => html("span", { class: "act" }, `▸ ${words}`)),
    next && html("span", { class: "when" }, `${next.words} on ${formatDate(dateOf(next.time, product), SHORT).replace(" ", "\u00a0")}`),
  );
}
