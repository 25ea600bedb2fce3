// A season's past, for those who open the details: how the estimate of demand moved, and the events.

import { planned } from "./advice.js";
import { drawEstimate } from "./charts.js";
import { byId, counted, html, number } from "./dom.js";
import { DAY, WITH_YEAR, daysBetween, formatDate, formatTime } from "./time.js";
import { capital, partnerNames, partnerTitle, price, stayLimit, unitOf } from "./words.js";

const LISTED = 500;

function describeChannel({ channel, partners }, product) {
  if (partners?.length) return `Open: ${partnerNames(partners)}`;
  const who = product.partners?.length > 1 ? "All partners" : partnerTitle(product.partners?.[0].name ?? "partner");
  return `${who} ${channel === "L" && !partners ? "opened" : "closed"}`;
}

function describe({ type, data, neighbour, rate }, product, date) {
  // The id of an order's line holds the order's number, and then the item.
  const sale = product.closes_on ? `Order ${data.booking_id?.replace(/^(?:[^:]+:)?order:([^:]+):.*/, "$1")}` : `Booking ${data.booking_id}`;
  const unit = unitOf(product);
  if (neighbour) return `${describe({ type, data }, product, date)}. This moved the rate to ${price(rate, product)}`;
  if (type === "booking.cancelled") return `${sale} cancelled`;
  if (type === "booking.pending") return `Inquiry ${data.booking_id}, which holds no ${unit}`;
  if (type === "channel.changed") return describeChannel(data, product);
  if (data.partner?.startsWith("beds24:")) return `A note by apply on the limit in Beds24 (${data.partner})`;
  if (type === "partner.changed") return `${partnerTitle(data.partner)} ${data.open ? "opened" : "closed"}`;
  if (type === "lengths.changed") return `${partnerTitle(data.partner)} set to ${stayLimit(data.lengths)}`;
  if (type === "floor.changed") return `${partnerTitle(data.partner)}: floor ${data.price ? `set to ${price(data.price, product)}` : "lifted"}`;
  if (type === "option.changed") return `Price set to “${data.option}”`;
  if (type === "capacity.changed") return `${product.closes_on ? "Stock" : "Capacity"} set to ${counted(data.capacity, unit)}`;
  if (type === "season.changed") return `Plan: ${data.blackout ? "not on sale" : planned(product, { plan: data }).join(", ") || "taken back"}`;
  if (product.closes_on) return `${sale}: ${counted(data.quantity, unit)}, ${data.channel}`;
  const night = daysBetween(data.date, date);
  const here = [product.id, ...(product.aliases ?? [])].includes(data.product) && night >= 0 && night < data.nights;
  const stay = here ? counted(data.nights, "night") : `for ${data.product} from ${formatDate(data.date, WITH_YEAR)}`;
  return `${sale}: ${counted(data.quantity, unit)}, ${stay}, ${data.channel}`;
}

/** `opening` is the season's state when it went on sale, which holds the date's own forecast. */
export function showHistory(product, season, opening, { events, total }, now) {
  const { horizon_days: horizon, forecast_weight: weight } = product;
  const estimate = ({ alpha, beta }) => ((alpha / beta) * opening.t) / weight;
  const daysLeft = (time) => Math.min(horizon, Math.max(0, (Date.parse(season.closes_at) - time) / DAY));
  const points = [[horizon, estimate(opening)]];
  let { alpha } = total > events.length ? events[0].state : opening;
  for (const { timestamp, state: after } of events) {
    const left = daysLeft(Date.parse(timestamp));
    points.push([left, estimate({ ...after, alpha })], [left, estimate(after)]);
    alpha = after.alpha;
  }
  drawEstimate(byId("estimate-chart"), [...points, [daysLeft(now), estimate(season.state)]], unitOf(product));

  const latest = total > LISTED ? `The latest ${LISTED} of ${number(total)}. ` : "";
  byId("events-note").textContent = total ? `${latest}Times are in ${product.timezone}.` : "None yet.";
  byId("events-left").textContent = `${capital(unitOf(product))}s left`;
  byId("events").hidden = !total;
  byId("events").tBodies[0].replaceChildren(
    ...events.slice(-LISTED).reverse().map((event) => {
      const cells = [
        formatTime(event.timestamp, product, { year: "numeric" }),
        describe(event, product, season.date),
        number(event.state.q),
        number(estimate(event.state)),
      ];
      return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    }),
  );
}
