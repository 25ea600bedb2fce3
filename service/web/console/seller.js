// A hotel or a shop at one moment: its products, its list of changes, and the advice for some dates.

import { Problem, get } from "./api.js";
import { dateOf, daysBetween, parseMoment, shifted } from "./time.js";
import { LONGEST_STAY, nights } from "./words.js";

const MOST_DATES = 731;

export const isExample = ({ id }) => id.startsWith("Example: ");
export const productPath = ({ id }) => `products/${encodeURIComponent(id)}`;

/** By rising commission, as the service ranks them. One blended partner has no commission of its own. */
export const partnersOf = ({ partners, options }) =>
  options ? [] : partners ? [...partners].sort((a, b) => a.commission - b.commission) : [{ name: "partner" }];

export class Seller {
  products = new Map();
  /** All the store's. A seller who has just one is never shown it. */
  properties = [];
  loadedAt = Date.now();

  /** `at` is the address's moment; without one it is the present. Without a `property`, all are shown. */
  constructor(at, property) {
    this.at = at || undefined;
    this.property = property || undefined;
    if (Number.isNaN(this.now)) {
      throw new Problem(422, `The address asks for the moment “${at}”. Write it as 2027-03-03T09:30:00Z.`);
    }
  }

  get now() {
    return this.at ? parseMoment(this.at) : Date.now();
  }

  get rooms() {
    return [...this.products.values()].filter((product) => !product.closes_on);
  }

  get items() {
    return [...this.products.values()].filter((product) => product.closes_on);
  }

  /** The products of no property. */
  get unassigned() {
    return [...this.products.values()].filter(({ id }) => !this.properties.some((name) => id.startsWith(`${name}:`)));
  }

  /** The products that a new fit would cover. */
  get own() {
    return this.property ? [...this.products.values()] : this.unassigned;
  }

  get hotel() {
    return this.own.filter((product) => !product.closes_on);
  }

  /** The room types of a product's own property. */
  roomsBeside(product) {
    const propertyOf = ({ id }) => this.properties.find((name) => id.startsWith(`${name}:`));
    return this.rooms.filter((room) => propertyOf(room) === propertyOf(product));
  }

  /** What this seller calls a product. */
  get noun() {
    return !this.items.length ? "room type" : this.rooms.length ? "product" : "item";
  }

  async load(signal) {
    let after = "";
    do {
      const page = await get("products", { after, property: this.property }, signal);
      this.properties = page.all_properties ?? [];
      for (const product of page.products) this.products.set(product.id, product);
      after = page.next;
    } while (after);
    const [only, ...others] = this.properties;
    this.hasSeveral = Boolean(this.property || others.length || (only && this.unassigned.length));
    if (!this.hasSeveral) this.property = only;
  }

  product(id) {
    if (!this.products.has(id)) throw new Problem(404, `There is no ${this.noun} “${id}”.`);
    return this.products.get(id);
  }

  today(product) {
    return dateOf(this.now, product);
  }

  /** The answer of /actions to a query. */
  async actions(query, signal) {
    return { due: [], ...(await get("actions", { ...query, at: this.at, property: this.property }, signal)) };
  }

  /** The seasons of `count` dates, or an item's one season. */
  async seasons(product, from, count, signal, explain) {
    const query = { from, to: shifted(from, count - 1), at: this.at, explain };
    return (await get(`${productPath(product)}/seasons`, query, signal)).seasons;
  }

  /**
   * Seasons, each with the `changes` that it needs and its `level`: whether `all`, `some` or `none`
   * of what partners could sell is to be open, or the date is `out` of sale.
   */
  async advice(product, from, count, signal) {
    const days = Math.max(1, Math.min(daysBetween(this.today(product), from) + count, MOST_DATES));
    const range = { from, to: shifted(from, count - 1), at: this.at };
    const [seasons, { actions }, arrivals] = await Promise.all([
      this.seasons(product, from, count, signal, count === 1),
      this.actions({ product: product.id, days }, signal),
      product.control === "stays" && get(`${productPath(product)}/stays`, range, signal),
    ]);
    return seasons.map((season, place) => {
      const changes = actions.filter(({ from: first, to }) => first <= season.date && season.date <= to);
      return arrivals ? byStay(season, changes, arrivals.stays[place]) : byNight(product, season, changes);
    });
  }
}

const levelOf = ({ channel }, open, all) => (channel === "closed" ? "out" : open >= all ? "all" : open ? "some" : "none");

/** A partner with a floor, set or still to set, counts as half open. */
function byNight(product, season, changes) {
  const floorOf = (name) => changes.find((change) => change.partner === name && change.do === "floor")?.price ?? season.current_floors?.[name];
  const open = season.open_partners.reduce((sum, name) => sum + (floorOf(name) ? 0.5 : 1), 0);
  return { ...season, changes, level: levelOf(season, open, partnersOf(product).length) };
}

/**
 * Adds each partner's `lengths` to allow, and the longest stay that is `sellable`. A stay into a
 * sold-out night needs no limit, so it counts as allowed, as it does in the list of changes.
 */
function byStay(season, changes, { hurdle, open }) {
  const sellable = hurdle.includes(null) ? hurdle.indexOf(null) : LONGEST_STAY;
  const lengths = new Map(Object.entries(open).map(([name, own]) => [name, [...own, ...nights(sellable + 1, LONGEST_STAY)]]));
  return { ...season, changes, level: levelOf(season, Object.values(open).flat().length, sellable * lengths.size), lengths, sellable };
}
