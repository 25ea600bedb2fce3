// Money, partners, lengths of stay and changes, in a hotel's words.

import { counted, number } from "./dom.js";

/** The longest stay that the service lists. It stands for the longer ones too. */
export const LONGEST_STAY = 14;

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
const partnerName = (name) => (name === "partner" ? "the partner" : name);
export const partnerNames = (names) => new Intl.ListFormat("en-GB").format(names.map(partnerName));
/** At the start of a line. A real name keeps its own letter case. */
export const partnerTitle = (name) => (name === "partner" ? "The partner" : name);

/** A figure in the unit of a product's margins: its currency, or else a direct sale if that earns 1. */
export function amount(value, { currency, r_h }) {
  if (value === null) return null;
  if (!currency) return counted(value, r_h === 1 ? "direct sale" : "margin unit");
  const digits = Math.abs(value) < 1000 ? 2 : 0;
  const style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  if (!/^[A-Z]{3}$/.test(currency)) return `${value.toLocaleString("en", style).replace("-", "−")} ${currency}`;
  return value.toLocaleString("en", { ...style, style: "currency", currency }).replace("-", "−");
}

/** As `amount`, but a trifle is not shown as nothing. */
export function worth(value, unit) {
  const least = unit.currency ? 0.01 : 0.001;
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

/** What an action asks for. */
export function instruction({ do: verb, partner, lengths }) {
  const name = partnerName(partner);
  if (verb !== "restrict") return `${capital(verb)} ${name}`;
  if (!lengths.length) return `Close ${name} to arrivals`;
  return `${lengths.length === LONGEST_STAY ? "Open" : "Limit"} ${name} to ${stayLimit(lengths)}`;
}
