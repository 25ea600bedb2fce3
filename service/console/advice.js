// The advice for one date in words. Each takes a season as `Hotel.dates` gives it.

import { counted, number } from "./dom.js";
import { partnersOf } from "./hotel.js";
import { capital, instruction, partnerNames, partnerTitle, stayLimit } from "./words.js";

/** More partners than this are counted. A date's details name each. */
const NAMED = 3;
const some = (names) => (names.length > NAMED ? counted(names.length, "partner") : partnerNames(names));

/** What should be on sale. Direct sales never close, so each wording names them. */
export function onSale(product, { level, state, lengths, open_partners: open }) {
  if (level === "out") return state.q ? "Past" : "Sold out";
  if (lengths && level !== "all" && [...lengths.values()].some((own) => own.length)) return "Direct + limited stays";
  if (level === "none") return "Direct only";
  if (partnersOf(product).length > 1 && level === "all") return "Direct + all partners";
  const names = lengths ? [...lengths.keys()] : open;
  return `Direct + ${names.length > 2 ? counted(names.length, "partner") : names.join(" + ")}`;
}

export const roomsLeft = ({ overbooked, state, capacity }) =>
  overbooked ? `${counted(overbooked, "room")} overbooked` : `${number(state.q)} of ${counted(capacity, "room")} left`;

/** The changes that it needs, with partners that need the same one named together. */
export function toDo({ changes }) {
  const together = ["close", "open"].map((verb) => {
    const names = changes.filter((change) => change.do === verb).map(({ partner }) => partner);
    return names.length && `${capital(verb)} ${some(names)}`;
  });
  const limits = changes.filter(({ lengths }) => lengths);
  if (limits.length > NAMED) return [`Change the stays of ${counted(limits.length, "partner")}`];
  return [...together.filter(Boolean), ...limits.map(instruction)];
}

/** The limits on lengths of stay that are advised and already set. */
export function limitsSet({ level, lengths, changes }) {
  if (!lengths || lengths.size > NAMED || level === "all" || level === "out") return [];
  const set = [...lengths].filter(([name]) => !changes.some(({ partner }) => partner === name));
  return set.map(([name, own]) => `${partnerTitle(name)}: ${stayLimit(own)}`);
}

/** Whom to open next if nothing sells, as `words`, and the `time` to do so; or null. */
export function nextOpening(product, season) {
  const time = season.next_at ?? season.switch_at;
  if (!time || season.lengths) return null;
  const partners = partnersOf(product);
  // An option is named after the last of the partners that share a commission.
  const { commission } = partners.find(({ name }) => name === season.next_option) ?? partners[0];
  const names = partners.filter((partner) => partner.commission === commission).map(({ name }) => name);
  const again = product.initial_channel === "L" || names.some((name) => season.current_partners.includes(name));
  return { words: `${again ? "Reopen" : "Open"} ${some(names)}`, time };
}
