// Shows the view that the address names, and what all views share: the moment, the key and failures.

import * as address from "./address.js";
import { Problem, hasKey, setKey } from "./api.js";
import * as calculator from "./calculator.js";
import * as calendar from "./calendar.js";
import * as data from "./data.js";
import { byId, show, showChoices } from "./dom.js";
import * as items from "./items.js";
import * as plan from "./plan.js";
import * as season from "./season.js";
import { Seller, isExample } from "./seller.js";
import { HOUR, formatTime, parseMoment } from "./time.js";
import * as today from "./today.js";
import * as worth from "./worth.js";
import * as year from "./year.js";

const views = { today, calendar, year, items, worth, data, state: calculator };
let underWay = new AbortController();
/** The view on the page. It stays as it is, scrolled and all, while a date's details open over it. */
let shown = {};

/** The views that this seller has a use for. The first is where the page opens. */
function viewsOf({ products, rooms, items: own, hotel }) {
  const useful = { today: products.size, calendar: rooms.length, year: rooms.length, items: own.length, worth: hotel.length };
  return Object.keys(views).filter((name) => useful[name] ?? true);
}

function viewNamed(fields) {
  if (Object.hasOwn(views, fields.view)) return fields.view;
  return calculator.FIELDS.some((name) => name in fields) ? "state" : null;
}

async function loadSeller(name, { at, property }, signal) {
  const seller = new Seller(at, property);
  try {
    await seller.load(signal);
  } catch (error) {
    // The calculator works while the store is down.
    if (name !== "state" || error.status !== 503) throw error;
  }
  return seller;
}

function showFrame(name, fields, seller) {
  for (const other of Object.keys(views)) {
    const link = byId(`nav-${other}`);
    link.href = address.link({ view: other });
    link.ariaCurrent = other === name ? "page" : null;
    if (seller) link.hidden = !viewsOf(seller).includes(other);
    if (other !== name) byId(other).hidden = true;
  }
  if (seller) {
    byId("example").hidden = ![...seller.products.values()].some(isExample);
    const names = [...new Set([...seller.properties, seller.property])].filter(Boolean);
    showChoices(byId("property"), seller.hasSeveral ? [["", "All properties"], ...names.map((own) => [own, own])] : [], seller.property);
    byId("property").hidden = !seller.hasSeveral;
  }
  document.title = name ? `${byId(`nav-${name}`).textContent} · Switchpoint` : "Switchpoint";
  const [place = { timezone: "UTC" }] = seller?.products.values() ?? [];
  const moment = parseMoment(fields.at);
  byId("as-of").hidden = !fields.at;
  byId("moment").textContent =
    `As of ${Number.isNaN(moment) ? "an unreadable moment" : formatTime(moment, place, { year: "numeric", timeZoneName: "short" })}.`;
  byId("to-now").href = address.link({ ...fields, view: name, at: null });
}

async function showView(fields, signal) {
  const asked = viewNamed(fields);
  const chosen = (seller) => (viewsOf(seller).includes(asked) ? asked : viewsOf(seller)[0]);
  if (!shown.name || chosen(shown.seller) !== shown.name || fields.at !== shown.at || fields.property !== shown.property) {
    shown = {};
    showFrame(asked, fields);
    show(byId("notice"));
    if (asked) byId(asked).hidden = true;
  }
  const seller = (shown.own !== undefined && shown.seller) || (await loadSeller(asked, fields, signal));
  const name = chosen(seller);
  const view = views[name];
  const own = JSON.stringify(view.FIELDS.map((field) => fields[field]));
  showFrame(name, fields, seller);
  if (view === calculator || own !== shown.own) {
    shown = { name, at: fields.at, property: fields.property, seller };
    // A form stays in sight when its request fails, so that it can be corrected.
    if (view === calculator || view === calendar) byId(name).hidden = false;
    await view.render(fields, seller, signal);
    byId(name).hidden = false;
    shown.own = own;
  }
  await season.render(seller.products.size ? fields : {}, seller, signal);
}

async function render(afresh) {
  if (afresh) delete shown.own;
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
  if (failure) for (const dialog of document.querySelectorAll("dialog")) dialog.close();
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
byId("property").addEventListener("change", ({ target }) => address.go({ view: address.fields().view, property: target.value || null }));
byId("retry").addEventListener("click", reload);
// Choosing the view that is already open reads it afresh.
document.querySelector("nav").addEventListener("click", () => (shown = {}));
// A tab left open overnight must not show yesterday's list. A short look elsewhere moves no row.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && Date.now() - shown.seller?.loadedAt > HOUR) reload();
});
address.watch(render);
addEventListener("locked", ({ detail }) => showFailure(detail));
for (const part of [today, calendar, items, worth, data, calculator, season, plan]) part.listen();
render();
