// A shop's items: the stock and sales of each, and its next change. Those that need one first come first.

import * as address from "./address.js";
import { stockLeft } from "./advice.js";
import { attempt } from "./attempt.js";
import { byId, counted, html, number, show } from "./dom.js";
import { SHORT, formatDate, onDay } from "./time.js";
import { instruction, partnerNames, price, stepPrice } from "./words.js";

export const FIELDS = ["find"];
const PAGE = 25;
let seller, found, changes;

export function listen() {
  byId("items-form").addEventListener("submit", (event) => {
    event.preventDefault();
    address.go({ view: "items", find: byId("find").value.trim() || null });
  });
  byId("more-items").addEventListener("click", ({ target }) =>
    attempt(target, byId("items-failure"), async () => {
      const rows = await nextRows(byId("item-rows").children.length);
      byId("item-rows").append(...rows);
      rows[0].querySelector("a").focus();
    }));
}

export async function render({ find = "" }, shownSeller, signal) {
  const { actions, due } = await shownSeller.actions({}, signal);
  seller = shownSeller;
  changes = new Map();
  for (const change of [...actions, ...due]) if (!changes.has(change.product)) changes.set(change.product, change);
  const ids = new Set([...changes.keys(), ...seller.products.keys()]);
  found = [...ids].map((id) => seller.products.get(id)).filter((item) => item?.closes_on && item.id.toLowerCase().includes(find.toLowerCase()));
  byId("find").value = find;
  show(byId("item-rows"), ...(await nextRows(0, signal)));
  byId("items-title").textContent = `${counted(found.length, "item")}${find && ` with “${find}”`}`;
}

async function nextRows(start, signal) {
  const rows = await Promise.all(
    found.slice(start, start + PAGE).map(async (item) => row(item, ...(await seller.seasons(item, item.closes_on, 1, signal, true)))),
  );
  byId("more-items").hidden = start + PAGE >= found.length;
  return rows;
}

function row(item, season) {
  const change = changes.get(item.id);
  const now = price(item.options ? stepPrice(item, season.current_option) : season.rate, item);
  const next = change
    ? `${instruction(change, item)} ${change.at ? onDay(change.at, item, seller.now) : "today"}`
    : season.channel !== "closed" ? "No change due" : season.state.q ? "Its season is over" : "Sold out";
  const cell = (words, small, kind = "") => html("span", { class: kind }, words, small && html("small", {}, small));
  return html(
    "li",
    {},
    cell(html("a", { href: address.link({ ...address.fields(), product: item.id, date: item.closes_on }) }, item.id), `until ${formatDate(item.closes_on, SHORT)}`),
    cell(now, season.current_partners.length && `also at ${partnerNames(season.current_partners)}`),
    cell(stockLeft(item, season), `${number(season.sold)} sold`),
    cell(next, null, change && !change.at ? "act" : ""),
  );
}
