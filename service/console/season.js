// One date's details, in a sheet over whichever view is open: its advice, and why.

import * as address from "./address.js";
import { nextOpening, onSale, toDo } from "./advice.js";
import { Problem, get } from "./api.js";
import { byId, counted, html, number, show, showFigures, showSentence } from "./dom.js";
import { estimate, showHistory } from "./history.js";
import { partnersOf, productPath } from "./hotel.js";
import { WITH_YEAR, formatDate, formatTime, isDate, shifted } from "./time.js";
import { LONGEST_STAY, amount, capital, partnerTitle, percent, stayLimit } from "./words.js";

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

export async function render({ product: id, date }, hotel, signal) {
  if (!date) return sheet.close();
  if (!isDate(date)) throw new Problem(422, `The address asks for the date “${date}”. Write it as 2027-03-30.`);
  const product = hotel.product(id ?? hotel.products.keys().next().value);
  const [[season], events] = await Promise.all([
    hotel.dates(product, date, 1, signal),
    get(`${productPath(product)}/seasons/${date}/events`, { at: hotel.at }, signal),
  ]);
  byId("season-title").textContent = `${product.id}, ${formatDate(date, WITH_YEAR)}`;
  showAdvice(product, season);
  showPartners(product, season);
  byId("season-weighted").hidden = !product.booking_curve && product.forecast_weight === 1;
  byId("season-try").href = address.link({ ...season.state, ...waysToSell(product), currency: product.currency });
  if (!sheet.open) {
    sheet.showModal();
    sheet.scrollTop = 0;
  }
  showHistory(product, season, events, hotel.now);
}

function sentence(product, season) {
  if (season.level === "out") return [season.state.q ? "This date is past." : "Sold out."];
  const changes = toDo(season);
  const advice = changes.length ? changes.map((words) => `${words}.`).join(" ") : "Nothing to change.";
  const next = nextOpening(product, season);
  if (next) return [advice, `${next.words} on ${formatTime(next.time, product)} if nothing sells until then.`];
  const never = !season.lengths && season.level === "none";
  return [advice, never ? "No partner ever pays for this room type." : !changes.length && `${onSale(product, season)}.`];
}

function showAdvice(product, season) {
  showSentence(byId("season-sentence"), sentence(product, season));
  byId("season-notes").textContent = [
    season.overbooked && `Overbooked by ${counted(season.overbooked, "room")}.`,
    season.unexpected_bookings && `${counted(season.unexpected_bookings, "booking")} came from a partner that was closed.`,
    season.unknown_channels.length && `These channels are unknown: ${season.unknown_channels.join(", ")}.`,
    season.reason && `Not exact: ${season.reason}.`,
  ].filter(Boolean).join(" ");
  showFigures(byId("season-figures"), [
    ["Rooms left", `${number(season.state.q)} of ${number(season.capacity)}`],
    ["Hurdle", amount(season.hurdle, product), "what a room must earn this night"],
    ["Revenue to come", amount(season.expected_revenue, product), "expected, after commission"],
    ["Direct demand", counted(estimate(product, season.state), "room"), `in all; at first ${counted(estimate(product, product.prior), "room")}`],
  ]);
}

function showPartners(product, season) {
  const { r_h, r_l, theta_l } = product;
  const line = ({ name, commission }) => {
    const margin = commission ? r_h * (1 - commission) : (theta_l * r_l - r_h) / (theta_l - 1);
    const earns = ` earns ${amount(margin, product)} a night${commission ? `, after ${percent(commission)}` : ""}`;
    const change = season.changes.find(({ partner }) => partner === name);
    const lengths = season.lengths?.get(name);
    const keep = season.open_partners.includes(name) ? "Keep open" : "Keep closed";
    const advice = lengths ? capital(stayLimit(lengths)) : change ? `${capital(change.do)} now` : keep;
    return html(
      "li",
      {},
      html("span", {}, html("strong", {}, partnerTitle(name)), html("small", {}, earns)),
      html("span", { class: change ? "act" : "" }, advice),
      lengths && lengthsRow(lengths, season.sellable),
    );
  };
  const forSale = season.level !== "out";
  byId("partners-title").textContent = season.lengths ? "Stays that start on this date" : "Partners";
  byId("partners-title").hidden = !forSale;
  byId("lengths-note").hidden = !(forSale && season.lengths);
  show(byId("season-partners"), ...(forSale ? partnersOf(product).map(line) : []));
}

function lengthsRow(lengths, sellable) {
  const chip = (nights) => html(nights > sellable ? "span" : lengths.includes(nights) ? "b" : "s", {}, String(nights));
  return html("div", { class: "lengths", "aria-hidden": true }, ...Array.from({ length: LONGEST_STAY }, (_, place) => chip(place + 1)));
}

/** The calculator's fields for a product. Named partners become options that add one at a time. */
function waysToSell(product) {
  const { theta_l, r_l, r_h } = product;
  if (!product.partners) return { theta_l, r_l, r_h };
  const short = (value) => Number(value.toPrecision(9));
  let [theta, income] = [1, r_h];
  const added = partnersOf(product).map(({ name, volume, commission }) => {
    theta += volume;
    income += volume * r_h * (1 - commission);
    return `+ ${name.replaceAll(",", " ")}:${short(theta)}:${short(income / theta)}`;
  });
  return { options: [`Direct only:1:${r_h}`, ...added].join(",") };
}
