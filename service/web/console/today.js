// Today's list: the few changes that matter, the rest folded away, and the items that are due next.

import * as address from "./address.js";
import { attempt } from "./attempt.js";
import { changesAsCsv } from "./csv.js";
import { button, byId, counted, download, groupBy, html, number, show, showChoices, showSentence } from "./dom.js";
import { record, withDone } from "./done.js";
import { dateOf, daysBetween, formatDay, formatRun } from "./time.js";
import { showAge, showWarnings } from "./warnings.js";
import { capital, fullPrice, instruction, instructions, price, stayRange, stepPrice, worth } from "./words.js";

export const FIELDS = ["only", "order"];
const LEADING = 8;
/** A change is a trifle if a day's delay costs less than this share of one sale. */
const TRIFLE = 0.001;
const PAGE = 100;
const DUE = 10;
const form = byId("today-form");
let seller;
/** The lines of the list. Each is an array of actions that differ only in their partner. */
let leading, folded;
/** For each button on the page, what brings it up to date after a record. */
let painters;

const toDo = (lines) => lines.filter(([{ doneAt }]) => !doneAt);
const worthOf = (actions) => actions.reduce((sum, action) => sum + action.worth, 0);

export function listen() {
  form.addEventListener("change", () => {
    address.go({ view: address.fields().view, only: byId("only").value || null, order: byId("order").value || null });
  });
  byId("more").addEventListener("click", () => showMore()[0].querySelector("a").focus());
  byId("csv").addEventListener("click", () => {
    const today = dateOf(seller.now, seller.products.values().next().value);
    download(`changes-${today}.csv`, changesAsCsv(toDo([...leading, ...folded]).flat(), seller));
  });
}

/** The same change for several partners is one visit to the booking system, and so one line. */
const linesOf = (actions) =>
  groupBy(actions, (action) => [action.product, action.do, action.from, action.to, !action.doneAt]).sort((a, b) => worthOf(b) - worthOf(a));

/** The most valuable lines lead, unless they are trifles. So does whatever the seller has pinned. */
function split(lines) {
  const matters = (line) => worthOf(line) >= TRIFLE * fullPrice(seller.product(line[0].product));
  const leads = (line, place) => line.some(({ pinned }) => pinned) || (place < LEADING && matters(line));
  return [lines.filter(leads), lines.filter((line, place) => !leads(line, place))];
}

export async function render({ only, order }, shownSeller, signal) {
  if (only) shownSeller.product(only);
  const listed = await shownSeller.actions({ product: only }, signal);
  seller = shownSeller;
  const wanted = ({ product }) => (only ? product === only : seller.products.has(product));
  [leading, folded] = split(linesOf(withDone(listed.actions, seller.at).filter(wanted)));
  if (order === "date") for (const part of [leading, folded]) part.sort(([a], [b]) => daysBetween(b.from, a.from));

  showWarnings(listed.warnings, seller);
  showAge(listed.products, seller);
  byId("add-export").href = address.link({ view: "data" });
  byId("only-name").textContent = capital(seller.noun);
  showChoices(byId("only"), [["", "All"], ...[...seller.products.keys()].map((id) => [id, id])], only);
  byId("order").value = order === "date" ? order : "";
  form.hidden = !seller.rooms.length || !(leading.length + folded.length || only);
  byId("their-system").textContent = seller.rooms.length ? "your booking system" : "your shop";
  byId("to-do").hidden = !(leading.length + folded.length);
  byId("folded").hidden = !folded.length;

  painters = [showTitles];
  show(byId("actions"), ...leading.map(row));
  show(byId("all-leading"), ...allAtOnce(leading));
  show(byId("all-folded"), ...allAtOnce(folded));
  show(byId("small-actions"));
  showMore();
  showDue(listed.due.filter(wanted));
  showTitles();
}

/** What changes are worth together, unless their units differ. */
function together(lines) {
  const products = lines.map(([{ product }]) => seller.product(product));
  const units = new Set(products.map((product) => product.currency ?? product.r_h === 1));
  return units.size === 1 ? `worth ${worth(worthOf(lines.flat()), products[0])} a\u00a0day` : "";
}

function showTitles() {
  const [left, small] = [toDo(leading), toDo(folded)];
  const some = `${counted(left.length, "change")} ${left.length < leading.length ? "left" : "to make"}${together(left) && ","}`;
  const none = leading.length ? "All done for today." : folded.length ? "Nothing much to change today." : "Nothing to change today.";
  showSentence(byId("today-title"), left.length ? [some, together(left)] : [none]);
  byId("folded-title").textContent = small.length
    ? [counted(small.length, "smaller change"), together(small)].filter(Boolean).join(", ")
    : "The smaller changes are done";
}

function showMore() {
  const start = byId("small-actions").children.length;
  const rows = folded.slice(start, start + PAGE).map(row);
  byId("small-actions").append(...rows);
  byId("more").hidden = start + PAGE >= folded.length;
  return rows;
}

function showDue(due) {
  const line = (next) => {
    const product = seller.product(next.product);
    const link = html("a", { href: address.link({ ...address.fields(), product: product.id, date: product.closes_on }) }, product.id);
    return html("li", {}, html("strong", {}, dateOf(next.at, product) === seller.today(product) ? "Today" : formatDay(next.at, product)), link, html("span", {}, instruction(next, product)));
  };
  byId("coming").hidden = !seller.items.length;
  byId("all-items").href = address.link({ view: "items" });
  show(byId("due"), ...due.slice(0, DUE).map(line), !due.length && html("li", {}, "No change is due."));
}

/** A button that records those of `lines` that are left, or undoes them all, and the place for its failure. */
function recorder(lines, paint) {
  const error = html("small", { class: "error", role: "alert" });
  const made = button("", ({ detail: clicks }) => {
    const left = toDo(lines);
    // The second half of a double click would undo the first.
    if (clicks > 1) return;
    attempt(made, error, async () => {
      await record((left.length ? left : lines).flat(), left.length > 0, seller.at);
      for (const painter of painters) painter();
    }, "Not recorded.");
  });
  painters.push(() => paint(made));
  paint(made);
  return [made, error];
}

function allAtOnce(lines) {
  if (lines.length < 2) return [];
  return recorder(lines, (made) => {
    const left = toDo(lines).length;
    made.textContent = left ? `Mark ${left < lines.length ? "the other" : "all"} ${number(left)} done` : `Undo all ${number(lines.length)}`;
  });
}

/** What to enter, or what stands there now. */
function particulars(action, product) {
  const old = action.was_option ? stepPrice(product, action.was_option) : action.was_price;
  const words = old ? `In place of ${price(old, product)}` : stayRange(action);
  return words && html("small", {}, words);
}

function row(line) {
  const [first] = line;
  const product = seller.product(first.product);
  const steps = instructions(line, product);
  const dates = product.closes_on ? "" : `${first.was ? "Arriving " : ""}${formatRun(first.from, first.to)}`;
  const link = address.link({ ...address.fields(), product: product.id, date: first.from });
  const note = html("small", { class: "status" });
  const item = html(
    "li",
    { class: "action" },
    html("span", { class: "what" }, ...steps.flatMap(({ words, action }) => [html("strong", {}, words), particulars(action, product)]), note),
    html(
      "span",
      { class: "where" },
      html("a", { href: link }, html("b", {}, product.id), dates && ` · ${dates}`),
      html("small", { class: "reason" }, first.reason),
    ),
    html("span", { class: "worth" }, worth(worthOf(line), product), html("small", {}, " a\u00a0day")),
  );
  item.append(...recorder([line], (made) => {
    item.classList.toggle("done", Boolean(first.doneAt));
    made.textContent = first.doneAt ? "Undo" : "Done";
    made.ariaLabel = `${made.textContent}: ${[...steps.map(({ words }) => words), product.id, dates].filter(Boolean).join(", ")}`;
    note.textContent = first.doneAt ? "✓ Recorded as done" : first.undone ? `Undone here only, not in ${byId("their-system").textContent}` : "";
  }));
  return item;
}
