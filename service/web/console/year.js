// A year at a glance: for each product a square a date, in columns of weeks.

import * as address from "./address.js";
import { onSale, planned, stockLeft, toDo } from "./advice.js";
import { Problem } from "./api.js";
import { button, byId, counted, html, number, show } from "./dom.js";
import { WITH_YEAR, formatDate, sinceMonday } from "./time.js";

export const FIELDS = [];
const YEAR = 365;
const WEEKS_IN_HALF = 27;
const AT_ONCE = 4;
const WEEKDAYS = ["", "Mon", "", "Wed", "", "Fri", "", "Sun"];
let nearSight;

/** A year is a large answer, so all but the first few are fetched as they come near the screen. */
export async function render(_, seller, signal) {
  const blocks = new Map(seller.rooms.map((product) => [html("section", { class: "year" }, title(product)), product]));
  const [first, rest] = [[...blocks.keys()].slice(0, AT_ONCE), [...blocks.keys()].slice(AT_ONCE)];
  await Promise.all(first.map((block) => fill(block, blocks.get(block), seller, signal)));
  show(byId("years"), ...blocks.keys());
  nearSight?.disconnect();
  nearSight = new IntersectionObserver(
    (entries, observer) => {
      for (const { target } of entries.filter(({ isIntersecting }) => isIntersecting)) {
        observer.unobserve(target);
        fillLater(target, blocks.get(target), seller);
      }
    },
    { rootMargin: "400px" },
  );
  for (const block of rest) nearSight.observe(block);
}

const title = ({ id }) => html("h3", {}, html("a", { href: address.link({ view: "calendar", product: id }) }, id));

async function fillLater(block, product, seller) {
  try {
    await fill(block, product, seller);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const again = button("Try again", () => fillLater(block, product, seller));
    show(block, title(product), html("p", { class: "error", role: "alert" }, error.message), again);
  }
}

async function fill(block, product, seller, signal) {
  const seasons = await seller.advice(product, seller.today(product), YEAR, signal);
  const days = [...Array(sinceMonday(seasons[0].date)).fill(null), ...seasons];
  const weeks = Array.from({ length: Math.ceil(days.length / 7) }, (_, week) => days.slice(7 * week, 7 * week + 7));
  const halves = [weeks.slice(0, WEEKS_IN_HALF), weeks.slice(WEEKS_IN_HALF)].map((half) =>
    html(
      "div",
      { class: "half" },
      ...WEEKDAYS.map((name) => html("span", { class: "weekday" }, name)),
      ...half.flatMap((week) => [month(week, week === weeks[0]), ...week.map((season) => (season ? cell(product, season) : html("span", {})))]),
    ));
  // The squares are for the eye and the pointer. The title leads to the same dates in words.
  show(block, title(product), html("span", { class: "note" }, summary(seasons)), html("div", { class: "halves", "aria-hidden": true }, ...halves));
}

function summary(seasons) {
  const count = (...levels) => seasons.filter(({ level }) => levels.includes(level)).length;
  const changes = seasons.filter((season) => season.changes.length).length;
  return `${counted(changes, "date")} to change · ${number(count("some", "none"))} with partners closed or limited · ${number(count("out"))} sold out`;
}

/** A month is named over its first day, or over the first week if there is room before the next. */
function month(week, isFirst) {
  const date = week.find((season) => season && Number(season.date.slice(8)) <= (isFirst ? 12 : 1))?.date;
  return html("span", {}, date && formatDate(date, { month: "short", year: date.endsWith("-01-01") ? "numeric" : undefined }));
}

function cell(product, season) {
  const { date, level, changes } = season;
  return html("a", {
    class: `cell ${level}${changes.length ? " change" : ""}`,
    href: address.link({ view: "year", product: product.id, date }),
    title: [formatDate(date, WITH_YEAR), onSale(product, season), stockLeft(product, season), ...planned(product, season), ...toDo(product, season)].join("\n"),
    tabindex: -1,
  });
}
