// The advice for one date or item in words. Each takes a season as `Seller.advice` gives it.

import { counted, number } from "./dom.js";
import { partnersOf } from "./seller.js";
import { instruction, instructions, keeping, partnerNames, partnerTitle, price, rounded, stayLimit, unitOf, verbFor } from "./words.js";

/** More partners than this are counted. A date's details name each. */
const NAMED = 3;
const some = (names, most = NAMED) => (names.length > most ? counted(names.length, "partner") : partnerNames(names));

/** What should be on sale. Direct sales never close, so each wording names them. */
export function onSale(product, { level, state, lengths, open_partners: open, option, plan, capacity }) {
  if (level === "out") return plan?.blackout || !capacity ? "Not on sale" : state.q ? "Past" : "Sold out";
  if (product.options) return `Sell at “${option}”`;
  if (lengths && level !== "all" && [...lengths.values()].some((own) => own.length)) return "Direct + limited stays";
  if (level === "none") return "Direct only";
  if (level === "some" && open.length === partnersOf(product).length) return "Direct + floors";
  if (partnersOf(product).length > 1 && level === "all") return "Direct + all partners";
  const names = lengths ? [...lengths.keys()] : open;
  return `Direct + ${names.length > 2 ? counted(names.length, "partner") : names.join(" + ")}`;
}

export const stockLeft = (product, { overbooked, state, capacity }) =>
  overbooked
    ? `${counted(overbooked, unitOf(product))} ${product.closes_on ? "oversold" : "overbooked"}`
    : `${number(state.q)} of ${counted(capacity, unitOf(product))} left`;

/** The date's rate, and the span of its partners' floors. A product that counts in direct sales has neither. */
export function rateAndFloor(product, { rate, floors, level }) {
  if (level === "out" || rate === 1) return [];
  const known = Object.values(floors ?? {}).filter((floor) => floor >= 1).map(Math.ceil);
  const span = [...new Set([Math.min(...known), Math.max(...known)])].map((floor) => rounded(floor, product)).join("–");
  return [`Rate ${rounded(rate, product)}`, known.length && `Floor ${span}`];
}

/** What the seller has said of it, a few words for each thing. */
export function planned(product, { plan = {} }) {
  return [
    plan.note,
    plan.demand && `${number(plan.demand)} × demand`,
    plan.rate && `${product.closes_on ? "price" : "rate"} ${price(plan.rate, product)}`,
    plan.capacity != null && counted(plan.capacity, unitOf(product)),
    ...Object.entries(plan.pinned ?? {}).map(([name, pin]) => `${partnerTitle(name)}: ${keeping(pin, product).toLowerCase()}`),
  ].filter(Boolean);
}

/** The changes that it needs. Where there is room for only `most` names, more are counted. */
export function toDo(product, { changes }, most = NAMED) {
  const steps = instructions(changes, product, (names) => some(names, most)).map(({ words }) => words);
  const kind = ["floor", "restrict"].find((verb) => changes.every((change) => change.do === verb));
  return kind && steps.length > most ? [`Set ${counted(changes.length, kind === "floor" ? "floor" : "limit")}`] : steps;
}

/** The limits on lengths of stay that are advised and already set. */
export function limitsSet({ level, lengths, changes }) {
  if (!lengths || lengths.size > NAMED || level === "all" || level === "out") return [];
  const set = [...lengths].filter(([name]) => !changes.some(({ partner }) => partner === name));
  return set.map(([name, own]) => `${partnerTitle(name)}: ${stayLimit(own)}`);
}

/** What to do next if nothing sells, as `words`, and the `time` to do so; or null. */
export function nextChange(product, season) {
  const time = season.next_at ?? season.switch_at;
  if (!time || season.level === "out" || (product.control ?? "nights") !== "nights") return null;
  if (product.options) return season.next_option && { words: instruction({ do: "switch", option: season.next_option }, product), time };
  const partners = partnersOf(product);
  // An option is named after the last of the partners that share a commission.
  const { commission } = partners.find(({ name }) => name === season.next_option) ?? partners[0];
  const names = partners.filter((partner) => partner.commission === commission && !season.plan?.pinned?.[partner.name]).map(({ name }) => name);
  const again = !product.closes_on && (product.initial_channel === "L" || names.some((name) => season.current_partners.includes(name)));
  return names.length ? { words: verbFor(again ? "reopen" : "open", some(names), product), time } : null;
}
