// Dates and moments. A date is text such as 2027-03-30, and belongs to no time zone.

export const HOUR = 36e5;
export const DAY = 24 * HOUR;
const formats = new Map();

/** Making a format is slow, and a year has many dates. */
function formatOf(style) {
  const key = JSON.stringify(style);
  if (!formats.has(key)) {
    try {
      formats.set(key, new Intl.DateTimeFormat("en-GB", style));
    } catch {
      // A zone that this browser does not know.
      formats.set(key, new Intl.DateTimeFormat("en-GB", { ...style, timeZone: "UTC", timeZoneName: "short" }));
    }
  }
  return formats.get(key);
}

/** Milliseconds from ISO 8601, or from epoch seconds or milliseconds, as the service reads them. */
export function parseMoment(text) {
  if (/^\d{9,}(\.\d+)?$/.test(text)) return new Date(text < 1e11 ? text * 1000 : Number(text)).getTime();
  return /^\d{4}-\d\d-\d\d.*(z|[+-]\d\d:?\d\d)$/i.test(text) ? Date.parse(text) : NaN;
}

export const isDate = (text) => /^\d{4}-\d\d-\d\d$/.test(text) && Number.isFinite(Date.parse(text));
export const shifted = (date, days) => new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
export const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY;
export const sinceMonday = (date) => (new Date(date).getUTCDay() + 6) % 7;

/** The date on which a moment falls, where the product is sold. */
export function dateOf(time, { timezone }) {
  const parts = formatOf({ year: "numeric", month: "2-digit", day: "2-digit", timeZone: timezone }).formatToParts(new Date(time));
  return ["year", "month", "day"].map((type) => parts.find((part) => part.type === type).value).join("-");
}

export const SHORT = { day: "numeric", month: "short" };
export const WITH_WEEKDAY = { weekday: "short", ...SHORT };
export const WITH_YEAR = { ...WITH_WEEKDAY, year: "numeric" };

export const formatDate = (date, style) => formatOf({ ...style, timeZone: "UTC" }).format(new Date(date)).replace(",", "");

export const formatTime = (time, { timezone }, more = {}) =>
  formatOf({ ...SHORT, hour: "2-digit", minute: "2-digit", ...more, timeZone: timezone }).format(new Date(time));

/** Both ends are included. */
export function formatRun(first, last) {
  if (first === last) return formatDate(first, WITH_YEAR);
  const sameYear = first.slice(0, 4) === last.slice(0, 4);
  return `${formatDate(first, sameYear ? WITH_WEEKDAY : WITH_YEAR)} – ${formatDate(last, WITH_YEAR)}`;
}

/** The day on which a moment falls, where the product is sold. It does not break across lines. */
export const formatDay = (time, product) => formatDate(dateOf(time, product), SHORT).replace(" ", "\u00a0");

/** When a moment that is still to come falls, as the end of a sentence. */
export const onDay = (time, product, now) => (dateOf(time, product) === dateOf(now, product) ? "later today" : `on ${formatDay(time, product)}`);
