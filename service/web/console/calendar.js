// Five weeks of one room type: each date's advice, rate and floor, and the selecting of dates.

import * as address from "./address.js";
import { limitsSet, nextChange, onSale, planned, rateAndFloor, stockLeft, toDo } from "./advice.js";
import { Problem } from "./api.js";
import { byId, html, showChoices, showErrors } from "./dom.js";
import { openPlan } from "./plan.js";
import { WITH_WEEKDAY, formatDate, formatRun, isDate, onDay, shifted, sinceMonday } from "./time.js";

export const FIELDS = ["product", "from"];
const DATES = 35;
const form = byId("calendar-form");
let seller, product;
/** While dates are being selected: none, one or both ends of the run. Otherwise null. */
let ends = null;

const turnTo = (changes) => address.go({ ...address.fields(), product: byId("product").value, date: null, ...changes });

export function listen() {
  form.addEventListener("submit", (event) => event.preventDefault());
  byId("product").addEventListener("change", () => turnTo({}));
  // A year that is still being typed counts as a date, such as 0002.
  byId("from").addEventListener("change", ({ target }) => target.value >= "1000" && turnTo({ from: target.value }));
  for (const [id, days] of [["earlier", -DATES], ["later", DATES]]) {
    byId(id).addEventListener("click", () => {
      const from = byId("from").value;
      if (isDate(from)) turnTo({ from: shifted(from, days - sinceMonday(from)) });
    });
  }
  byId("days").addEventListener("click", ({ target }) => {
    const date = target.closest("button")?.dataset.date;
    if (date && ends) select(ends.length === 1 ? [ends[0], date].sort() : [date]);
    else if (date) turnTo({ date });
    if (date && ends?.length === 2) byId("selection-set").focus({ preventScroll: true });
  });
  byId("select").addEventListener("click", () => select(ends ? null : []));
  byId("selection-set").addEventListener("click", () => {
    const [first = byId("from").value, last = first] = ends;
    select(null);
    byId("select").focus({ preventScroll: true });
    openPlan(seller, product, first, last);
  });
}

function select(chosen) {
  ends = chosen;
  byId("select").textContent = ends ? "Stop selecting" : "Select dates";
  byId("selection").hidden = !ends;
  byId("selection-words").textContent =
    !ends?.length ? "Choose the first date." : `${formatRun(ends[0], ends.at(-1))}${ends.length === 1 ? ". Choose the last date, if there are more." : ""}`;
  for (const day of byId("days").querySelectorAll("button")) {
    day.ariaPressed = ends && String(ends[0] <= day.dataset.date && day.dataset.date <= ends.at(-1));
    day.ariaHasPopup = ends ? null : "dialog";
  }
}

export async function render(fields, shownSeller, signal) {
  seller = shownSeller;
  const id = fields.product ?? seller.rooms[0].id;
  showChoices(byId("product"), seller.rooms.map((room) => [room.id, room.id]), id);
  try {
    product = seller.product(id);
    const from = fields.from || seller.today(product);
    if (!isDate(from)) throw new Problem(422, "", [{ field: "from", message: "Enter a date" }]);
    const seasons = await seller.advice(product, from, DATES - sinceMonday(from), signal);
    showErrors(form, []);
    showDates(seasons);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    byId("days").replaceChildren();
    byId("summary").textContent = "";
    if (showErrors(form, error.errors).length === error.errors.length) throw error;
  }
}

function showDates(seasons) {
  if (byId("from").value !== seasons[0].date) byId("from").value = seasons[0].date;
  const changes = seasons.filter((season) => season.changes.length).length;
  byId("summary").textContent =
    `${changes || "None"} of these ${seasons.length} dates ${changes === 1 ? "needs" : "need"} a change. Choose a date to see why, or select dates to set a festival, a rate or fewer rooms.`;
  byId("days").replaceChildren(...seasons.map((season) => html("li", {}, day(season))));
  byId("days").style.setProperty("--first-column", sinceMonday(seasons[0].date) + 1);
  select(ends);
}

function day(season) {
  const line = (kind, words) => words && html("span", { class: kind }, words);
  const next = nextChange(product, season);
  return html(
    "button",
    { type: "button", class: season.level, "data-date": season.date },
    line("date", formatDate(season.date, WITH_WEEKDAY)),
    html("strong", {}, onSale(product, season)),
    line("stock", stockLeft(product, season)),
    html("span", { class: "rates" }, ...rateAndFloor(product, season).map((words) => line("rate", words))),
    line("plan", planned(product, season).join(" · ")),
    ...limitsSet(season).map((words) => line("stays", words)),
    ...toDo(product, season, 1).map((words) => line("act", `▸ ${words}`)),
    line("when", next && `${next.words} ${onDay(next.time, product, seller.now)}`),
  );
}
