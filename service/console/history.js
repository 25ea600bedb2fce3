// One date's past: how the demand estimate has moved, and the events behind it.

import { drawEstimate } from "./charts.js";
import { byId, counted, html, number } from "./dom.js";
import { DAY, WITH_YEAR, daysBetween, formatDate, formatTime } from "./time.js";
import { partnerNames, partnerTitle, stayLimit } from "./words.js";

const LISTED = 500;

/** The rooms that direct guests want over a whole season, by a belief. */
export const estimate = ({ horizon_days: horizon }, { alpha, beta, mean }) => (mean ?? alpha / beta) * horizon;

function describeChannel({ channel, partners }, product) {
  if (partners?.length) return `Open: ${partnerNames(partners)}`;
  const who = product.partners?.length > 1 ? "All partners" : partnerTitle(product.partners?.[0].name ?? "partner");
  return `${who} ${channel === "L" && !partners ? "opened" : "closed"}`;
}

function describe({ type, data }, product, date) {
  if (type === "booking.cancelled") return `Booking ${data.booking_id} cancelled`;
  if (type === "booking.pending") return `Inquiry ${data.booking_id}, which holds no room`;
  if (type === "channel.changed") return describeChannel(data, product);
  if (data.partner?.startsWith("beds24:")) return `A note by apply on the limit in Beds24 (${data.partner})`;
  if (type === "partner.changed") return `${partnerTitle(data.partner)} ${data.open ? "opened" : "closed"}`;
  if (type === "lengths.changed") return `${partnerTitle(data.partner)} set to ${stayLimit(data.lengths)}`;
  if (type === "capacity.changed") return `Capacity set to ${counted(data.capacity, "room")}`;
  const night = daysBetween(data.date, date);
  const here = [product.id, ...(product.aliases ?? [])].includes(data.product) && night >= 0 && night < data.nights;
  const stay = here ? counted(data.nights, "night") : `for ${data.product} from ${formatDate(data.date, WITH_YEAR)}`;
  return `Booking ${data.booking_id}: ${counted(data.quantity, "room")}, ${stay}, ${data.channel}`;
}

export function showHistory(product, season, { events, total }, now) {
  const { horizon_days: horizon, prior } = product;
  const daysLeft = (time) => Math.min(horizon, Math.max(0, (Date.parse(season.closes_at) - time) / DAY));
  const points = [[horizon, estimate(product, prior)]];
  let alpha = total > events.length ? events[0].state.alpha : (prior.alpha ?? prior.cv ** -2);
  for (const { timestamp, state: after } of events) {
    const left = daysLeft(Date.parse(timestamp));
    points.push([left, estimate(product, { ...after, alpha })], [left, estimate(product, after)]);
    alpha = after.alpha;
  }
  drawEstimate(byId("estimate-chart"), [...points, [daysLeft(now), estimate(product, season.state)]]);

  const latest = total > LISTED ? `The latest ${LISTED} of ${number(total)}. ` : "";
  byId("events-note").textContent = total ? `${latest}Times are in ${product.timezone}.` : "None yet.";
  byId("events").hidden = !total;
  byId("events").tBodies[0].replaceChildren(
    ...events.slice(-LISTED).reverse().map((event) => {
      const cells = [
        formatTime(event.timestamp, product, { year: "numeric" }),
        describe(event, product, season.date),
        number(event.state.q),
        number(estimate(product, event.state)),
      ];
      return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    }),
  );
}
