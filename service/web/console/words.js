// Money, partners, lengths of stay and changes, in a hotel's or a shop's words.

import { counted, groupBy, number } from "./dom.js";

/** The longest stay that the service lists. It stands for the longer ones too. */
export const LONGEST_STAY = 14;

/** The lengths of stay from `least` to `most`. */
export const nights = (least, most) => Array.from({ length: Math.min(most, LONGEST_STAY) - least + 1 }, (_, place) => least + place);

export const unitOf = (product) => (product.closes_on ? "unit" : "room");
export const fullPrice = ({ r_h, options }) => (options ? Math.max(...options.map(({ r }) => r)) : r_h);

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
const partnerName = (name) => (name === "partner" ? "the partner" : name);
export const partnerNames = (names) => new Intl.ListFormat("en-GB").format(names.map(partnerName));
/** At the start of a line. A real name keeps its own letter case. */
export const partnerTitle = (name) => (name === "partner" ? "The partner" : name);

/** A figure in the unit of a product's margins: its currency, or else a direct sale if that earns 1. */
export function amount(value, { currency, r_h }, digits = Math.abs(value) < 1000 ? 2 : 0) {
  if (value === null) return null;
  if (!currency && r_h === 1) return counted(value, "direct sale");
  const style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  if (!/^[A-Z]{3}$/.test(currency)) return `${value.toLocaleString("en", style).replace("-", "−")} ${currency ?? ""}`.trim();
  return value.toLocaleString("en", { ...style, style: "currency", currency }).replace("-", "−");
}

/** A price to enter somewhere: whole, unless it has cents. */
export const price = (value, unit) => amount(value, unit, Number.isInteger(value) ? 0 : 2);

/** A figure to take in at a glance: without cents, unless it is small. */
export const rounded = (value, unit) => price(Math.abs(value) < 10 ? value : Math.round(value), unit);

/** As `amount`, but a trifle is not shown as nothing. */
export function worth(value, unit) {
  const least = unit.r_h === 1 && !unit.currency ? 0.001 : 0.01;
  return value < least ? `under ${amount(least, unit)}` : amount(value, unit);
}

export const percent = (share) => `${number(100 * share)}%`;

/** Rising lengths, such as "1–2 or 5+ nights". */
export function stayLimit(lengths) {
  if (!lengths.length) return "no arrivals";
  if (lengths.length === LONGEST_STAY) return "any stay";
  const lasts = lengths.filter((n) => !lengths.includes(n + 1));
  const runs = lengths.filter((n) => !lengths.includes(n - 1)).map((first, place) => {
    const last = lasts[place];
    return last === LONGEST_STAY ? `${first}+` : last > first ? `${first}–${last}` : `${first}`;
  });
  return counted(new Intl.ListFormat("en-GB", { type: "disjunction" }).format(runs), "night");
}

/** The lengths that a limit asks a person to enter. A booking system takes one minimum and one maximum. */
export const toEnter = ({ lengths, min_nights: least, max_nights: most }) =>
  least === undefined ? lengths : least ? nights(least, most ?? LONGEST_STAY) : [];

export const stayRange = ({ min_nights: least, max_nights: most }) => (least ? `Minimum stay ${least}, ${most ? `maximum ${most}` : "no maximum"}` : "");

/** The price of one of a product's steps. */
export const stepPrice = (product, option) => product.options.find(({ name }) => name === option)?.r ?? fullPrice(product);

/** What an action asks for. A switch that names no step to leave is one that falls due, and so a markdown. */
export function instruction(action, product = {}) {
  const { do: verb, partner, price: floor, option, was_option: was } = action;
  const name = partnerName(partner);
  if (verb === "switch") {
    const to = stepPrice(product, option);
    return `${to > stepPrice(product, was) ? "Raise the price" : "Mark down"} to ${price(to, product)}`;
  }
  if (verb === "floor") return floor ? `Sell on ${name} only from ${price(floor, product)}` : `Lift the floor on ${name}`;
  if (verb !== "restrict") return verbFor(verb, name, product);
  const lengths = toEnter(action);
  if (!lengths.length) return `Close ${name} to arrivals`;
  return `${lengths.length === LONGEST_STAY ? "Open" : "Limit"} ${name} to ${stayLimit(lengths)}`;
}

/** The instructions for some actions, each as `words` and an `action`. Partners with the same one share it, under `named`. */
export function instructions(actions, product, named = partnerNames) {
  const alike = groupBy(actions, (action) => [action.do, action.price, action.was_price, toEnter(action)]);
  return alike.map(([action, ...others]) => {
    const partner = others.length ? named([action, ...others].map((own) => own.partner).sort()) : action.partner;
    return { action, words: instruction({ ...action, partner }, product) };
  });
}

/** Leaving a partner `open` or `closed`. */
export const keeping = (side, product) => (product.closes_on ? { open: "Keep it there", closed: "Do not send" }[side] : `Keep ${side}`);

/** A hotel opens and closes a partner. A shop sends an item there, and takes it back. */
export const verbFor = (verb, name, product) =>
  `${product.closes_on ? { open: "Send to", close: "Take back from" }[verb] : capital(verb)} ${name}`;
