// One date: its advice, how the demand estimate has moved, and the events behind both.

import { drawEstimate } from "./charts.js";
import { byId, counted, html, number, showFigures, showSentence } from "./dom.js";

const LISTED = 500;

export const formatDate = (date, style) =>
  new Date(date).toLocaleDateString("en-GB", { timeZone: "UTC", ...style }).replace(",", "");

export function formatTime(time, { timezone }, more = {}) {
  const style = { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", ...more };
  try {
    return new Date(time).toLocaleString("en-GB", { ...style, timeZone: timezone });
  } catch {
    // A zone that this browser does not know.
    return new Date(time).toLocaleString("en-GB", { ...style, timeZone: "UTC", timeZoneName: "short" });
  }
}

function sentence(product, { channel, state, switch_at: switchAt, current_channel: current }) {
  if (channel === "closed") return [state.q ? "Sales are closed." : "Sold out.", ""];
  if (channel === "L") return [current === "L" ? "Keep the partner open." : "Open the partner now.", ""];
  const advice = current === "L" ? "Close the partner and sell direct." : "Sell direct.";
  if (!switchAt) return [advice, "The partner never pays for this product."];
  return [advice, `Open the partner on ${formatTime(switchAt, product)} if nothing sells.`];
}

function describe({ type, data }, product, date) {
  if (type === "booking.cancelled") return `Booking ${data.booking_id} cancelled`;
  if (type === "channel.changed") return data.channel === "L" ? "Partner opened" : "Partner closed";
  if (type === "capacity.changed") return `Capacity set to ${number(data.capacity)}`;
  const night = (Date.parse(date) - Date.parse(data.date)) / 864e5;
  const here = data.product === product.id && night >= 0 && night < data.nights;
  const stay = here ? counted(String(data.nights), "night") : `for ${data.product} from ${data.date}`;
  return `Booking ${data.booking_id}: ${counted(String(data.quantity), "unit")}, ${stay}, ${data.channel}`;
}

export function showSeason(product, season, { events, total }, now) {
  const { state, date } = season;
  const { horizon_days: horizon, prior } = product;
  const estimate = (alpha, beta) => (alpha / beta) * horizon;
  const daysLeft = (time) => Math.min(horizon, Math.max(0, (Date.parse(season.closes_at) - time) / 864e5));
  const atFirst = prior.mean ? prior.mean * horizon : estimate(prior.alpha, prior.beta);

  byId("season-title").textContent = `${product.id}, ${formatDate(date, { dateStyle: "full" })}`;
  showSentence(byId("season-sentence"), sentence(product, season));
  byId("season-notes").textContent = [
    season.overbooked && `Overbooked by ${number(season.overbooked)}.`,
    season.unexpected_bookings && `${counted(number(season.unexpected_bookings), "partner booking")} came while the partner was closed.`,
    season.unknown_channels.length && `The product does not know these channels: ${season.unknown_channels.join(", ")}.`,
    season.reason && `Not exact: ${season.reason}.`,
  ].filter(Boolean).join(" ");
  showFigures(byId("season-figures"), [
    ["Units left", `${number(state.q)} of ${number(season.capacity)}`],
    ["Estimate at first", atFirst],
    ["Estimate now", estimate(state.alpha, state.beta)],
    ["Revenue to come", season.expected_revenue],
    ["φ (partner if ≥ 0)", season.phi],
  ]);
  byId("season-weighted").hidden = !product.booking_curve && product.forecast_weight === 1;
  const { theta_l, r_l, r_h } = product;
  byId("season-try").href = `?${new URLSearchParams({ ...state, theta_l, r_l, r_h })}`;

  const points = [[horizon, atFirst]];
  let alpha = total > events.length ? events[0].state.alpha : (prior.alpha ?? prior.cv ** -2);
  for (const { timestamp, state: after } of events) {
    const left = daysLeft(Date.parse(timestamp));
    points.push([left, estimate(alpha, after.beta)], [left, estimate(after.alpha, after.beta)]);
    alpha = after.alpha;
  }
  drawEstimate(byId("estimate-chart"), [...points, [daysLeft(now), estimate(state.alpha, state.beta)]]);

  byId("events-note").textContent = !total ? "None yet." : total > LISTED ? `The latest ${LISTED} of ${number(total)}.` : "";
  byId("events").hidden = !total;
  byId("events").tBodies[0].replaceChildren(
    ...events.slice(-LISTED).map((event) => {
      const cells = [
        formatTime(event.timestamp, product, { year: "numeric" }),
        describe(event, product, date),
        number(event.state.q),
        number(estimate(event.state.alpha, event.state.beta)),
      ];
      return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    }),
  );
}
