// How far to trust the list: the warnings, and the age of the bookings behind it.

import { byId, html, number, show } from "./dom.js";
import { ago, formatTime } from "./time.js";

const IN_SIGHT = 3;
const TITLES = {
  stale: "Bookings have stopped arriving, so the advice may be wrong",
  drift: "Demand is far from what was fitted",
  future_events: "Some events are dated in the future",
  unknown_channels: "Some bookings come from unknown channels",
  unclaimed_room: "Some bookings belong to no room type",
};

export function showWarnings(warnings) {
  const box = (kind) => {
    const lines = warnings.filter((warning) => warning.kind === kind).map(({ message }) => html("p", {}, message));
    const rest = lines.splice(IN_SIGHT);
    return html(
      "section",
      { class: "warning" },
      html("h2", {}, TITLES[kind] ?? "Warning"),
      ...lines,
      rest.length && html("details", {}, html("summary", {}, `${number(rest.length)} more`), ...rest),
    );
  };
  show(byId("warnings"), ...[...new Set(warnings.map(({ kind }) => kind))].map(box));
}

/** The latest booking of all, and under it that of each product, the longest silent first. */
export function showAge(statuses, hotel) {
  const ages = Object.entries(statuses)
    .map(([id, { last_booking_at: time }]) => ({ id, time: time ? Date.parse(time) : 0 }))
    .sort((a, b) => a.time - b.time);
  const when = ({ id, time }) =>
    time ? `${ago(time, hotel.now)} (${formatTime(time, hotel.products.get(id) ?? { timezone: "UTC" })})` : "none yet";
  const latest = ages.at(-1)?.time ? `The latest booking or cancellation came ${when(ages.at(-1))}.` : "No booking has come yet.";
  const each = () => html("ul", {}, ...ages.map((age) => html("li", {}, `${age.id}: ${when(age)}`)));
  const alike = ages[0]?.time === ages.at(-1)?.time;
  show(byId("data-age"), alike ? latest : html("details", {}, html("summary", {}, latest), each()));
}
