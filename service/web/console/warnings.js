// How far to trust the list: the warnings, and the age of the bookings behind it.

import { byId, html, number, show } from "./dom.js";
import { formatTime } from "./time.js";

const titles = (sales, noun) => ({
  stale: `${sales} have stopped arriving, so the advice may be wrong`,
  drift: "Demand is far from the forecast",
  future_events: "Some events are dated in the future",
  unknown_channels: `Some ${sales.toLowerCase()} come from unknown channels`,
  unclaimed_room: `Some ${sales.toLowerCase()} belong to no ${noun}`,
  shared_name: `Two ${noun}s claim the same name`,
  without_ids: `Some ${sales.toLowerCase()} may count twice`,
  left_out: "The list is not complete",
});

/** One box a kind, with its first message in sight. */
export function showWarnings(warnings, seller) {
  const named = titles(seller.rooms.length ? "Bookings" : "Orders", seller.noun);
  const box = (kind) => {
    const [first, ...rest] = warnings.filter((warning) => warning.kind === kind).map(({ message }) => html("p", {}, message));
    const more = rest.length && html("details", {}, html("summary", {}, `${number(rest.length)} more`), ...rest);
    return html("section", { class: "warning" }, html("h2", {}, named[kind] ?? "Warning"), first, more);
  };
  show(byId("warnings"), ...[...new Set(warnings.map(({ kind }) => kind))].map(box));
}

/** The latest booking of all. A room type that has gone silent gets a warning of its own. */
export function showAge(statuses, seller) {
  const [id, time] = Object.entries(statuses)
    .map(([name, status]) => [name, Date.parse(status.last_booking_at) || 0])
    .reduce((latest, other) => (other[1] > latest[1] ? other : latest), [null, 0]);
  const sale = seller.rooms.length ? "booking" : "order";
  // A file that gives dates alone has every sale at midnight.
  const when = () => formatTime(time, seller.products.get(id) ?? { timezone: "UTC" }, { year: "numeric" }).replace(", 00:00", "");
  byId("data-age").textContent = time ? `Latest ${sale}: ${when()}.` : `No ${sale} has come yet.`;
}
