// Shows the view that the address names, and what all views share: the moment, the key and failures.

import * as address from "./address.js";
import { Problem, curl, hasKey, setKey } from "./api.js";
import * as calendar from "./calendar.js";
import { byId } from "./dom.js";
import { Hotel } from "./hotel.js";
import * as season from "./season.js";
import * as state from "./state.js";
import { HOUR, formatTime, parseMoment } from "./time.js";
import * as today from "./today.js";
import * as year from "./year.js";

const EXAMPLE = { capacity: 10, horizon_days: 30, prior: { alpha: 2, beta: 10 }, theta_l: 3, r_l: 0.8 };
const views = { today, year, calendar, state };
let underWay = new AbortController();
/** The view on the page. It stays as it is, scrolled and all, while a date's details open over it. */
let shown = {};

function viewNamed(fields) {
  if (Object.hasOwn(views, fields.view)) return fields.view;
  return state.FIELDS.some((name) => name in fields) ? "state" : null;
}

async function loadHotel(name, at, signal) {
  const hotel = new Hotel(at);
  try {
    await hotel.load(signal);
    byId("no-products").hidden = hotel.products.size > 0;
    byId("add-product").textContent = curl(
      "products/suite", {}, "-X PUT -H 'Content-Type: application/json'", `\\\n  -d '${JSON.stringify(EXAMPLE)}'`,
    );
  } catch (error) {
    // The calculator works while the store is down.
    if (name !== "state" || error.status !== 503) throw error;
  }
  return hotel;
}

function showFrame(name, fields, hotel) {
  for (const other of Object.keys(views)) {
    byId(`nav-${other}`).href = address.link({ view: other });
    byId(`nav-${other}`).ariaCurrent = other === name ? "page" : null;
    if (other !== name) byId(other).hidden = true;
  }
  document.title = name ? `${byId(`nav-${name}`).textContent} · Switchpoint` : "Switchpoint";
  const [place = { timezone: "UTC" }] = hotel?.products.values() ?? [];
  const moment = parseMoment(fields.at);
  byId("as-of").hidden = !fields.at;
  byId("moment").textContent =
    `As of ${Number.isNaN(moment) ? "an unreadable moment" : formatTime(moment, place, { year: "numeric", timeZoneName: "short" })}.`;
  byId("to-now").href = address.link({ ...fields, view: name, at: null });
}

async function showView(fields, signal) {
  const asked = viewNamed(fields);
  const chosen = (hotel) => asked ?? (hotel.products.size ? "today" : "state");
  if (!shown.hotel || chosen(shown.hotel) !== shown.name || fields.at !== shown.at) {
    shown = {};
    showFrame(asked, fields);
    if (asked) byId(asked).hidden = true;
  }
  const hotel = shown.hotel ?? (await loadHotel(asked, fields.at, signal));
  const name = chosen(hotel);
  const view = views[name];
  const own = JSON.stringify(view.FIELDS.map((field) => fields[field]));
  showFrame(name, fields, hotel);
  if (name === "state" || (hotel.products.size && own !== shown.own)) {
    shown = { name, at: fields.at, hotel };
    // A form stays in sight when its request fails, so that it can be corrected.
    if (view === state || view === calendar) byId(name).hidden = false;
    await view.render(fields, hotel, signal);
    byId(name).hidden = false;
    shown.own = own;
  }
  await season.render(hotel.products.size ? fields : {}, hotel, signal);
}

async function render() {
  underWay.abort();
  underWay = new AbortController();
  const { signal } = underWay;
  document.querySelector("main").ariaBusy = "true";
  let failure = null;
  try {
    await showView(address.fields(), signal);
  } catch (error) {
    if (!signal.aborted && !(error instanceof Problem)) throw error;
    failure = error;
  }
  if (signal.aborted) return;
  showFailure(failure);
  document.querySelector("main").ariaBusy = "false";
}

function showFailure(failure) {
  const locked = failure?.status === 401;
  if (failure) byId("season").close();
  if (locked) for (const name of Object.keys(views)) byId(name).hidden = true;
  byId("key-form").hidden = !locked;
  byId("key-error").textContent = locked && hasKey() ? "The service did not accept that key." : "";
  byId("trouble").hidden = !failure || locked;
  byId("failure").textContent = failure?.message ?? "";
  if (locked) byId("key").focus();
  else if (failure) byId("trouble").scrollIntoView({ block: "nearest" });
}

function reload() {
  shown = {};
  return render();
}

byId("key-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  byId("key").value = "";
  await reload();
  if (byId("key-form").hidden) document.querySelector("nav [aria-current]")?.focus();
});
byId("retry").addEventListener("click", reload);
// Choosing the view that is already open reads it afresh.
document.querySelector("nav").addEventListener("click", () => (shown = {}));
// A tab left open overnight must not show yesterday's list. A short look elsewhere moves no row.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Date.now() - shown.hotel?.loadedAt > HOUR) reload();
});
address.watch(render);
today.listen(showFailure);
for (const part of [calendar, season, state]) part.listen();
render();
