// A product's coming dates, each with its channel, units left and switch time.

import { Problem, curl, get } from "./api.js";
import { byId, html, number, showErrors } from "./dom.js";
import { formatDate, formatTime, showSeason } from "./season.js";

const DATES = 28;
const EXAMPLE = { capacity: 10, horizon_days: 30, prior: { alpha: 2, beta: 10 }, theta_l: 3, r_l: 0.8 };
const form = byId("calendar-form");
let shown = {};

const shifted = (date, days) => new Date(Date.parse(date) + days * 864e5).toISOString().slice(0, 10);

export function listen(go) {
  const turnTo = (changes) => {
    const { date: _, ...rest } = shown;
    go({ ...rest, ...changes });
  };
  form.addEventListener("submit", (event) => event.preventDefault());
  byId("product").addEventListener("change", ({ target }) => turnTo({ product: target.value }));
  // A year that is still being typed counts as a date, such as 0002.
  byId("from").addEventListener("change", ({ target }) => target.value >= "1000" && turnTo({ from: target.value }));
  for (const [id, days] of [["earlier", -DATES], ["later", DATES]]) {
    byId(id).addEventListener("click", () => byId("from").value && turnTo({ from: shifted(byId("from").value, days) }));
  }
  byId("days").addEventListener("click", async ({ target }) => {
    const date = target.closest("button")?.dataset.date;
    if (!date) return;
    await go({ ...shown, date });
    byId("season-title").focus({ preventScroll: true });
    byId("season").scrollIntoView({ block: "start" });
  });
}

async function allProducts(signal) {
  const products = [];
  let after = "";
  do {
    const page = await get("products", { after }, signal);
    products.push(...page.products);
    after = page.next;
  } while (after);
  return products;
}

export async function render(fields, signal) {
  const products = await allProducts(signal);
  byId("no-products").hidden = products.length > 0;
  byId("dates").hidden = !products.length;
  byId("add-product").textContent = curl(
    "products/suite", {}, "-X PUT -H 'Content-Type: application/json'", `\\\n  -d '${JSON.stringify(EXAMPLE)}'`,
  );
  if (!products.length) return;

  shown = { ...fields, product: fields.product ?? products[0].id };
  byId("product").replaceChildren(...products.map(({ id }) => html("option", { value: id }, id)));
  byId("product").value = shown.product;
  try {
    const path = `products/${encodeURIComponent(shown.product)}/seasons`;
    const product = products.find(({ id }) => id === shown.product);
    if (!product) throw new Problem(404, `There is no product "${shown.product}".`);
    const seasons = (await get(path, { from: shown.from, at: shown.at }, signal)).seasons.slice(0, DATES);
    const chosen = seasons.find(({ date }) => date === shown.date);
    const events = chosen && (await get(`${path}/${chosen.date}/events`, { at: shown.at }, signal));
    showErrors(form, []);
    showDates(product, seasons);
    byId("season").hidden = !chosen;
    if (chosen) showSeason(product, chosen, events, Date.parse(shown.at) || Date.now());
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    byId("days").replaceChildren();
    byId("summary").textContent = "";
    byId("season").hidden = true;
    if (showErrors(form, error.errors).length || !error.errors.length) throw error;
  }
}

const differs = ({ channel, current_channel }) => channel !== "closed" && channel !== current_channel;

function showDates(product, seasons) {
  if (byId("from").value !== seasons[0].date) byId("from").value = seasons[0].date;
  const changes = seasons.filter(differs).length;
  const moment = Date.parse(shown.at) ? `As it stood on ${formatTime(shown.at, product)}. ` : "";
  byId("summary").textContent =
    `${moment}${changes || "None"} of these ${seasons.length} dates ${changes === 1 ? "needs" : "need"} a change of channel. ` +
    `Times are in ${product.timezone}. Choose a date to see why.`;
  byId("days").replaceChildren(...seasons.map((season) => html("li", {}, day(product, season))));
}

function day(product, season) {
  const { channel, date, state, overbooked, switch_at: switchAt } = season;
  const name = { H: "Direct", L: "Partner", closed: state.q ? "Closed" : "Sold out" }[channel];
  const action = { H: "▸ Close partner", L: "▸ Open partner" }[channel];
  return html(
    "button",
    { type: "button", class: channel, "data-date": date, "aria-pressed": date === shown.date },
    html("span", { class: "date" }, formatDate(date, { weekday: "short", day: "numeric", month: "short" })),
    html("strong", {}, name),
    html("span", {}, overbooked ? `${number(overbooked)} overbooked` : `${number(state.q)} of ${number(season.capacity)} left`),
    differs(season) && html("span", { class: "when act" }, action),
    switchAt && html("span", { class: "when" }, `Switch ${formatTime(switchAt, product).replace(",", "")}`),
  );
}
