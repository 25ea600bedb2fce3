// The charts, as SVG drawn at the width that it has, so that its text never shrinks.

import { counted, number, svg } from "./dom.js";
import { DAY, dateOf, formatDate, formatDay } from "./time.js";
import { capital, unitOf } from "./words.js";

const MARGIN = { left: 56, right: 22, top: 26, bottom: 44 };
const painters = new Map();
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) requestAnimationFrame(painters.get(target));
});

/** Round numbers from 0 to `top`, about `count` of them and at least `least` apart. */
function ticks(top, count, least = 0) {
  const power = 10 ** Math.floor(Math.log10(top / count));
  const step = Math.max(least, [1, 2, 5, 10].map((m) => m * power).find((s) => s >= top / count));
  return Array.from({ length: Math.floor(top / step + 1e-9) + 1 }, (_, i) => i * step);
}

const short = (value) =>
  value >= 1e5 && value < 1e12 ? value.toLocaleString("en", { notation: "compact" }) : number(value, 2 + (value < 1e3));
const line = (points, attributes) => svg("polyline", { points: points.join(" "), ...attributes });
const text = (x, y, anchor, words, attributes = {}) => svg("text", { x, y, "text-anchor": anchor, ...attributes }, words);

/** An axis of days left, from `days` down to 0. */
const countdown = (days) => ({
  title: "Days left",
  share: (left) => 1 - Math.min(left, days) / days,
  ticks: (count) => ticks(days, count).map((value) => [value, short(value)]),
});

/** An axis of moments, marked at the starts of months, or of days where it is short. */
function dates(first, last, place) {
  const days = Array.from({ length: Math.ceil((last - first) / DAY) }, (_, day) => first + day * DAY);
  const long = days.length > 100;
  const marks = long ? days.filter((time) => dateOf(time, place).endsWith("-01")) : days;
  const words = (time) => (long ? formatDate(dateOf(time, place), { month: "short" }) : formatDay(time, place));
  return {
    share: (time) => (time - first) / (last - first || 1),
    ticks: (count) => marks.filter((_, at) => at % Math.ceil(marks.length / count) === 0).map((time) => [time, words(time)]),
  };
}

/** `across` is one of the axes above. `marks` gets the two scales, and gives what goes behind and before the rules. */
function chart(place, { height, across, low = 0, high, step, yTitle, label }, marks) {
  const paint = () => {
    const width = Math.max(place.clientWidth, 240);
    const [left, right] = [MARGIN.left, width - MARGIN.right];
    const [top, bottom] = [MARGIN.top, height - (across.title ? MARGIN.bottom : MARGIN.top)];
    const x = (value) => left + across.share(value) * (right - left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    const [behind, inFront] = marks(x, y, { left, right, top, bottom });
    const levels = ticks(high - Math.min(low, 0), height / 45, step).flatMap((value) => (value ? [value, -value] : [0]));
    const axes = [
      text(0, 13, "start", yTitle),
      text((left + right) / 2, height - 5, "middle", across.title),
      ...across.ticks(width / 80).flatMap(([value, words]) => [
        line([[x(value), top], [x(value), bottom + 4]], { class: "rule" }),
        text(x(value), bottom + 19, "middle", words),
      ]),
      ...levels.filter((value) => low <= value && value <= high).flatMap((value) => [
        line([[left - 4, y(value)], [right, y(value)]], { class: "rule" }),
        text(left - 8, y(value) + 4, "end", short(value)),
      ]),
    ];
    place.replaceChildren(svg("svg", { width, height, role: "img", "aria-label": label }, ...behind, ...axes, ...inFront));
  };
  painters.set(place, paint);
  resizes.observe(place);
  paint();
}

/** The options after the first that are ever right, in the order in which they take over. */
export const laterOptions = ({ switching_times: times = {} }) =>
  Object.keys(times).filter((name) => times[name] !== null).sort((a, b) => times[b] - times[a]);

/** Stock against time left: the region of each option, the heuristic's line and the present state. */
export function drawPolicy(place, levels, t, decision) {
  const { q, switching_time: own, heuristic, switching_times: named } = levels.at(-1);
  const later = laterOptions(levels.at(-1));
  const days = 1.12 * Math.max(t, 1.5 * own, Math.min(heuristic ?? 0, 2 * own)) || 1;
  const high = q + Math.max(0.5, 0.08 * q);
  const label = `Units left against days left. At ${counted(q, "unit")} ${later[0] ?? "the partner"} is right ` +
    `from ${number(own)} days left. Now ${number(t)} are left.`;
  const axes = { height: 330, across: countdown(days), low: 0.5, high, step: 1, yTitle: "Units left", label };
  chart(place, axes, (x, y, { left, right, top, bottom }) => {
    const stairs = (time) =>
      levels.flatMap((level, i) => [
        [x(time(level)), y(i ? levels[i - 1].q + 0.5 : 0.5)],
        [x(time(level)), y(level.q === q ? high : level.q + 0.5)],
      ]);
    const within = (edge) => [[right, bottom], ...edge, [right, top]].join(" ");
    const first = stairs((level) => level.switching_time);
    const further = later.slice(1).map((name) => stairs((level) => level.switching_times[name]));
    const region = within(first);
    const stripes = svg(
      "pattern", { id: "stripes", width: 9, height: 9, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      line([[1, 0], [1, 9]], { class: "stripe" }),
    );
    const strong = { class: "strong" };
    const wait = decision.time_to_next ?? decision.time_to_switch;
    const then = wait === null ? null : x(t - wait);
    return [
      [
        stripes,
        svg("rect", { x: left, y: top, width: right - left, height: bottom - top, class: "area-H" }),
        svg("polygon", { points: region, class: "area-L" }),
        svg("polygon", { points: region, fill: "url(#stripes)" }),
        ...further.map((edge) => svg("polygon", { points: within(edge), class: "area-further" })),
      ],
      [
        ...[first, ...further].map((edge) => line(edge, { class: "boundary" })),
        heuristic !== null && line(stairs((level) => level.heuristic), { class: "rule-of-thumb" }),
        text(left + 10, bottom - 12, "start", named ? "The highest margin" : "Direct only", strong),
        !named && own > 0 && text(right, top - 8, "end", "Partner open too ↓", strong),
        ...later.map((name, place) => text(x(named[name]), top - 6, "middle", String(place + 1), strong)),
        then !== null && line([[x(t), y(q)], [then, y(q)]], { class: "wait" }),
        then !== null && svg("circle", { cx: then, cy: y(q), r: 5, class: "ring" }),
        then !== null && then - x(t) > 46 && text(then, y(q) + 22, "middle", "switch", strong),
        svg("circle", { cx: x(t), cy: y(q), r: 8, class: "dot" }),
        text(Math.min(x(t), right - 14), y(q) + 22, "middle", "now", strong),
      ],
    ];
  });
}

/** `points` are [days left, estimate], oldest first; the last is the present. */
export function drawEstimate(place, points, unit) {
  const [[days, first], [leftNow, last]] = [points[0], points.at(-1)];
  const high = 1.15 * points.reduce((most, [, value]) => Math.max(most, value), 0) || 1;
  const label = `The estimate of direct demand has gone from ${number(first)} to ${number(last)} ${unit}s.`;
  chart(place, { height: 220, across: countdown(days), high, yTitle: `Direct demand in all, in ${unit}s`, label }, (x, y) => [
    [],
    [
      line(points.map(([left, value]) => [x(left), y(value)]), { class: "estimate" }),
      svg("circle", { cx: x(leftNow), cy: y(last), r: 6, class: "dot" }),
      text(x(leftNow), y(last) - 11, leftNow < days / 2 ? "end" : "start", `now ${counted(last, unit)}`, { class: "strong" }),
    ],
  ]);
}

/** A season's `sales` against its forecast, under the line of its stock, with the `next` change if one is due. */
export function drawSales(place, product, sales, capacity, next) {
  const points = sales.map((point) => ({ ...point, time: Date.parse(point.at) }));
  const past = points.filter(({ sold }) => sold !== null);
  const [now, unit] = [past.at(-1), unitOf(product)];
  const high = 1.12 * Math.max(1, capacity, ...points.map(({ sold, expected }) => Math.max(sold, expected)));
  const label = `${counted(now?.sold ?? 0, unit)} sold of ${number(capacity)}, against a forecast of ${number(now?.expected ?? 0, 2)} by now.`;
  const across = dates(points[0].time, points.at(-1).time, product);
  chart(place, { height: 220, across, high, step: 1, yTitle: `${capital(unit)}s sold`, label }, (x, y, { left, right, top, bottom }) => {
    const due = next && x(Date.parse(next.time));
    return [
      [],
      [
        line([[left, y(capacity)], [right, y(capacity)]], { class: "stock-line" }),
        text(left + 6, y(capacity) - 5, "start", `all ${number(capacity)}`),
        line(points.map(({ time, expected }) => [x(time), y(expected)]), { class: "rule-of-thumb" }),
        line(past.map(({ time, sold }) => [x(time), y(sold)]), { class: "estimate" }),
        now && svg("circle", { cx: x(now.time), cy: y(now.sold), r: 6, class: "dot" }),
        next && line([[due, top], [due, bottom]], { class: "boundary" }),
        next && text(Math.min(Math.max(due, 130), right - 36), top - 6, "middle", `due ${formatDay(next.time, product)}`, { class: "strong" }),
      ],
    ];
  });
}

/** Each control's running gain over the weeks that were replayed. */
export function drawGains(place, weeks, controls, yTitle) {
  const times = weeks.map((date) => Date.parse(date));
  const gains = controls.flatMap(({ running_gain: gain }) => gain);
  const axes = {
    height: 260, across: dates(times[0], times.at(-1), { timezone: "UTC" }), yTitle,
    low: 1.1 * Math.min(0, ...gains), high: 1.1 * Math.max(1, ...gains), label: controls.map(({ sentence }) => sentence).join(" "),
  };
  chart(place, axes, (x, y) => [
    [],
    controls.map(({ control, running_gain: gain }) => line(gain.map((value, week) => [x(times[week]), y(value)]), { class: `gain ${control}` })),
  ]);
}
