// "Is it worth it?": what each way of acting would have earned the hotel, and the choice among them.

import * as address from "./address.js";
import { attempt, withProgress } from "./attempt.js";
import { drawGains } from "./charts.js";
import { byId, counted, html, show } from "./dom.js";
import { forgetDone } from "./done.js";
import { recall, remember } from "./tab.js";
import { formatRun } from "./time.js";
import { percent, rounded } from "./words.js";

export const FIELDS = [];
const form = byId("control-form");
const choices = [...form.querySelectorAll("label")];
/** The room types, as far as an estimate depends on them. One is shown only while they stay the same. */
let hotel;
let property;

export function listen() {
  byId("estimate").addEventListener("click", ({ target }) =>
    attempt(target, byId("estimate-failure"), async () => {
      remember("estimate", { hotel, estimate: await withProgress("Replaying your bookings", "POST", "setup/estimate", { property }) });
      showEstimate();
      byId("worth-title").focus();
    }));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(byId("control-save"), byId("control-failure"), async () => {
      const chosen = form.querySelector("label:has(:checked) b").firstChild.textContent.trim();
      await withProgress("Changing over", "POST", "setup", { answers: { control: form.elements.control.value, property } });
      forgetDone();
      await address.refresh({ view: "today" });
      show(byId("notice"), `✓ Saved. From now on the advice is to ${chosen.toLowerCase()}.`);
      byId("today-title").focus();
    }, "Not changed.");
  });
}

export function render(_, seller) {
  const inUse = new Set(seller.hotel.map(({ control }) => control ?? "nights"));
  for (const choice of choices) {
    const radio = choice.querySelector("input");
    radio.checked = inUse.size === 1 && inUse.has(radio.value);
    choice.querySelector(".in-use").hidden = !inUse.has(radio.value);
  }
  ({ property } = seller);
  hotel = JSON.stringify(seller.hotel.map(({ id, capacity, partners }) => [id, capacity, partners]));
  showEstimate();
}

/** Two digits are all that such an estimate can bear. */
const roughly = (value) => Number(value.toPrecision(2));

function showEstimate() {
  const last = recall("estimate");
  const estimate = last?.hotel === hotel ? last.estimate : null;
  byId("no-estimate").hidden = Boolean(estimate);
  byId("the-estimate").hidden = byId("limits").parentNode.hidden = !estimate;
  for (const choice of choices) {
    const own = estimate?.controls.find(({ control }) => control === choice.querySelector("input").value);
    show(choice.querySelector(".gain-words"), ...(own ? gainInWords(own, estimate) : [estimate && html("small", {}, "Your bookings allow no estimate of this.")]));
  }
  if (!estimate) return;
  const unit = estimate.money ? (estimate.currency ?? "money") : "room nights";
  drawGains(byId("gain-chart"), estimate.dates, estimate.controls, `Extra earnings, added up week by week, in ${unit}`);
  byId("replayed").textContent =
    `Your bookings for ${formatRun(...estimate.test.split(":"))} were replayed with the advice, and set against leaving every partner open.`;
  show(byId("limits"), ...estimate.limits.map((limit) => html("li", {}, limit)));
}

function gainInWords({ gain_a_year: gain, share, changes_a_week: changes }, { money, currency }) {
  const size = roughly(Math.abs(gain));
  const sum = money ? rounded(size, { currency }) : counted(size, "room night");
  return [
    html("strong", {}, `${gain < 0 ? "A loss of about" : "About"} ${sum} a year`),
    html("small", {}, `${percent(roughly(Math.abs(share)))} of revenue, for about ${counted(roughly(changes), "change")} a week`),
  ];
}
