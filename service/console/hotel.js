// The hotel at one moment: its products, its list of actions, and the advice for a run of dates.

import { Problem, get } from "./api.js";
import { dateOf, daysBetween, parseMoment, shifted } from "./time.js";
import { LONGEST_STAY } from "./words.js";

/** The dates that the list of actions covers, unless it is asked for more. */
export const YEAR = 365;
const MOST_DATES = 731;

export const productPath = ({ id }) => `products/${encodeURIComponent(id)}`;

/** By rising commission, as the service ranks them. One blended partner has no commission of its own. */
export const partnersOf = ({ partners }) =>
  partners ? [...partners].sort((a, b) => a.commission - b.commission) : [{ name: "partner" }];

export class Hotel {
  products = new Map();
  loadedAt = Date.now();
  #actions = null;

  /** `at` is the address's moment; without one it is the present. */
  constructor(at) {
    this.at = at || undefined;
    if (Number.isNaN(this.now)) {
      throw new Problem(422, `The address asks for the moment “${at}”. Write it as 2027-03-03T09:30:00Z.`);
    }
  }

  get now() {
    return this.at ? parseMoment(this.at) : Date.now();
  }

  async load(signal) {
    let after = "";
    do {
      const page = await get("products", { after }, signal);
      for (const product of page.products) this.products.set(product.id, product);
      after = page.next;
    } while (after);
  }

  product(id) {
    if (!this.products.has(id)) throw new Problem(404, `There is no room type “${id}”.`);
    return this.products.get(id);
  }

  today(product) {
    return dateOf(this.now, product);
  }

  /** The answer of /actions. It covers all products, so it is asked for once. */
  actions() {
    this.#actions ??= get("actions", { at: this.at }).catch((error) => {
      this.forgetActions();
      throw error;
    });
    return this.#actions;
  }

  forgetActions() {
    this.#actions = null;
  }

  /**
   * Seasons, each with the `changes` that it needs and its `level`: whether `all`, `some` or `none`
   * of what partners could sell is to be open, or the date is `out` of sale.
   */
  async dates(product, from, count, signal) {
    const path = productPath(product);
    const range = (dates) => ({ from, to: shifted(from, dates - 1), at: this.at });
    if (product.control !== "stays") {
      return (await get(`${path}/seasons`, range(count), signal)).seasons.map((season) => byNight(product, season));
    }
    const days = Math.min(daysBetween(this.today(product), from) + count, MOST_DATES);
    const [{ seasons }, { stays }, { actions }] = await Promise.all([
      get(`${path}/seasons`, range(count + LONGEST_STAY - 1), signal),
      get(`${path}/stays`, range(count), signal),
      days > YEAR ? get("actions", { days, at: this.at }, signal) : this.actions(),
    ]);
    signal?.throwIfAborted();
    const own = actions.filter((action) => action.product === product.id);
    return stays.map((arrival, place) => byStay(seasons.slice(place, place + LONGEST_STAY), arrival, own));
  }
}

const levelOf = ({ channel }, open, all) => (channel === "closed" ? "out" : !open ? "none" : open < all ? "some" : "all");

function byNight(product, season) {
  const { open_partners: advised, current_partners: current } = season;
  const names = partnersOf(product).map(({ name }) => name);
  const wrong = season.channel === "closed" ? [] : names.filter((name) => advised.includes(name) !== current.includes(name));
  const changes = wrong.map((partner) => ({ partner, do: advised.includes(partner) ? "open" : "close" }));
  return { ...season, changes, level: levelOf(season, advised.length, names.length) };
}

/**
 * Adds each partner's `lengths` to allow, and the longest stay that is `sellable`. A stay into a
 * sold-out night needs no limit, so it counts as allowed, as it does in the list of actions.
 */
function byStay(nights, { date, open }, actions) {
  const [season] = nights;
  const soldOut = nights.findIndex(({ channel }) => channel === "closed");
  const sellable = soldOut < 0 ? LONGEST_STAY : soldOut;
  const beyond = Array.from({ length: LONGEST_STAY - sellable }, (_, place) => sellable + place + 1);
  const lengths = new Map(Object.entries(open).map(([name, own]) => [name, [...own, ...beyond]]));
  const changes = [...lengths.keys()].flatMap((name) => actions.filter(({ partner, from, to }) => partner === name && from <= date && date <= to));
  const level = levelOf(season, Object.values(open).flat().length, sellable * lengths.size);
  return { ...season, changes, level, lengths, sellable };
}
