// One date or item, in a sheet over whichever view is open: its advice, and why.

import * as address from "./address.js";
import { nextChange, onSale, planned, toDo } from "./advice.js";
import { Problem, get } from "./api.js";
import { drawSales } from "./charts.js";
import { byId, counted, html, number, show, showFigures, showSentence } from "./dom.js";
import { showHistory } from "./history.js";
import { openPlan } from "./plan.js";
import { partnersOf, productPath } from "./seller.js";
import { WITH_YEAR, dateOf, formatDate, isDate, onDay, shifted } from "./time.js";
import { LONGEST_STAY, amount, capital, fullPrice, keeping, nights, partnerTitle, percent, price, rounded, stayLimit, stepPrice, toEnter, unitOf } from "./words.js";

const sheet = byId("season");

export function listen() {
  const turnTo = (date) => address.go({ ...address.fields(), date });
  const close = () => {
    sheet.close();
    turnTo(null);
  };
  byId("day-before").addEventListener("click", () => turnTo(shifted(address.fields().date, -1)));
  byId("day-after").addEventListener("click", () => turnTo(shifted(address.fields().date, 1)));
  byId("season-close").addEventListener("click", close);
  sheet.addEventListener("cancel", close);
  // Its content fills the sheet, so a click on the element itself is one on the backdrop.
  sheet.addEventListener("click", ({ target }) => target === sheet && close());
}

export async function render({ product: id, date: asked }, seller, signal) {
  if (!asked) return sheet.close();
  if (!isDate(asked)) throw new Problem(422, `The address asks for the date “${asked}”. Write it as 2027-03-30.`);
  const product = seller.product(id ?? seller.products.keys().next().value);
  const date = product.closes_on ?? asked;
  const path = `${productPath(product)}/seasons/${date}`;
  const [[season], past] = await Promise.all([seller.advice(product, date, 1, signal), get(`${path}/events`, { at: seller.at, explain: true }, signal)]);
  const opening = await get(path, { at: season.opens_at }, signal);
  const next = nextChange(product, season);

  byId("season-title").textContent = `${product.id}, ${product.closes_on ? "until " : ""}${formatDate(date, WITH_YEAR)}`;
  byId("day-before").hidden = byId("day-after").hidden = Boolean(product.closes_on);
  showSentence(byId("season-sentence"), sentence(product, season, next, seller.now));
  showFacts(product, season);
  showPartners(product, season);
  byId("season-plan").textContent = planned(product, season).join(" · ");
  byId("season-tell").textContent = product.closes_on ? "Change the stock or the demand" : "Set a festival, rate or rooms";
  byId("season-tell").onclick = () => openPlan(seller, product, date, date);
  showWorkings(product, season, next);
  if (!sheet.open) {
    sheet.showModal();
    sheet.scrollTop = 0;
  }
  byId("sales").hidden = !past.sales;
  if (past.sales) drawSales(byId("sales-chart"), product, past.sales, season.capacity, next);
  showHistory(product, season, opening.state, past, seller.now);
}

function sentence(product, season, next, now) {
  if (season.level === "out") return [`${onSale(product, season)}.`];
  const changes = toDo(product, season);
  const advice = changes.length ? changes.map((words) => `${words}.`).join(" ") : "Nothing to change now.";
  return [advice, next && `${next.words} ${onDay(next.time, product, now)} if nothing sells until then.`];
}

function showFacts(product, season) {
  const [item, unit, forSale] = [product.closes_on, unitOf(product), season.level !== "out"];
  byId("season-reason").textContent = forSale ? season.reason_text : "";
  byId("season-notes").textContent = [
    season.overbooked && `${item ? "Oversold" : "Overbooked"} by ${counted(season.overbooked, unit)}.`,
    season.unexpected_bookings && `${counted(season.unexpected_bookings, item ? "order" : "booking")} came from a partner that was closed.`,
    season.unknown_channels.length && `These channels are unknown: ${season.unknown_channels.join(", ")}.`,
    season.reason && `Not exact: ${season.reason}.`,
    item && forSale && `After a run of sales, the advice may be to ${product.options ? "raise its price again" : "take it back from a partner"}.`,
  ].filter(Boolean).join(" ");
  showFigures(byId("season-figures"), [
    [`${capital(unit)}s left`, `${number(season.state.q)} of ${number(season.capacity)}`],
    item
      ? ["Price now", price(product.options ? stepPrice(product, season.current_option) : season.rate, product)]
      : ["Rate", rounded(season.rate, product), "a night, sold direct"],
    ["Hurdle", amount(season.hurdle, product), "the least that a sale should leave you"],
  ]);
}

/** The direct margin and a blended partner's, at the season's own rate. */
const scaled = (product, season, margin) => (margin * season.rate) / fullPrice(product);

function showPartners(product, season) {
  const { r_h, r_l, theta_l } = product;
  const moving = (verb) => `${product.closes_on ? { open: "Send it", close: "Take it back" }[verb] : capital(verb)} now`;
  const line = ({ name, commission }) => {
    const margin = scaled(product, season, commission ? r_h * (1 - commission) : (theta_l * r_l - r_h) / (theta_l - 1));
    const earns = ` earns ${amount(margin, product)} a ${product.closes_on ? "unit" : "night"}${commission ? `, after ${percent(commission)}` : ""}`;
    const change = season.changes.find(({ partner }) => partner === name);
    const [lengths, floor, set] = [season.lengths?.get(name), season.floors?.[name], season.current_floors?.[name]];
    const side = season.open_partners.includes(name) ? "open" : "closed";
    const keep = set && side === "open" ? `Keep the floor at ${price(set, product)}` : keeping(side, product);
    const now = change?.do === "floor" ? (change.price ? `Set the floor to ${price(change.price, product)}` : "Lift the floor") : change && moving(change.do);
    return html(
      "li",
      {},
      html("span", {}, html("strong", {}, partnerTitle(name)), html("small", {}, earns, !product.closes_on && floor > 0 && `; floor ${amount(floor, product)}`)),
      html("span", { class: change ? "act" : "" }, lengths ? capital(stayLimit(change ? toEnter(change) : lengths)) : (now ?? keep)),
      lengths && lengthsRow(lengths, season.sellable),
    );
  };
  const partners = season.level === "out" ? [] : partnersOf(product);
  byId("partners-title").textContent = season.lengths ? "Stays that start on this date" : "Partners";
  byId("partners-title").hidden = !partners.length;
  byId("lengths-note").hidden = !(partners.length && season.lengths);
  show(byId("season-partners"), ...partners.map(line));
}

function lengthsRow(lengths, sellable) {
  const chip = (length) => html(length > sellable ? "span" : lengths.includes(length) ? "b" : "s", {}, String(length));
  return html("div", { class: "lengths", "aria-hidden": true }, ...nights(1, LONGEST_STAY).map(chip));
}

function showWorkings(product, season, next) {
  const { alpha, beta, t } = season.state;
  const weighted = product.booking_curve || product.forecast || product.forecast_weight !== 1 ? "yes" : null;
  showFigures(byId("season-workings"), [
    ["α", number(alpha), "sales seen or assumed"],
    ["β", number(beta), "in this many days"],
    ["t", number(t), weighted ? "days left, weighted by demand" : "days left"],
    ["φ", amount(season.phi, product), "the next step pays if ≥\u00a00"],
  ]);
  // The calculator knows no ladder of prices, so under floors it would give another hurdle.
  byId("season-try").hidden = product.control === "rates";
  const ways = { ...waysToSell(product, season), salvage: product.salvage, currency: product.currency };
  byId("season-try").href = address.link({ ...season.state, ...ways, weighted, due: next && dateOf(next.time, product) });
}

/** The calculator's fields for a season. Named partners become options that add one at a time. */
function waysToSell(product, season) {
  const short = (value) => Number(value.toPrecision(9));
  const option = (name, theta, r) => `${name.replaceAll(",", " ")}:${short(theta)}:${short(r)}`;
  if (product.options) return { options: product.options.map(({ name, theta, r }) => option(name, theta, scaled(product, season, r))).join(",") };
  if (!product.partners) return { theta_l: product.theta_l, r_l: short(scaled(product, season, product.r_l)), r_h: season.rate };
  let [theta, income] = [1, season.rate];
  const added = partnersOf(product).map(({ name, volume, commission }) => {
    theta += volume;
    income += volume * season.rate * (1 - commission);
    return option(`+ ${name}`, theta, income / theta);
  });
  return { options: [option("Direct only", 1, season.rate), ...added].join(",") };
}
