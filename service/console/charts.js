// The two charts, as SVG drawn at the width that it has, so that its text never shrinks.

import { counted, number, svg } from "./dom.js";

const MARGIN = { left: 52, right: 14, top: 26, bottom: 44 };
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
  value >= 1e4 && value < 1e12 ? value.toLocaleString("en", { notation: "compact" }) : number(value, 2 + (value < 1e3));
const line = (points, attributes) => svg("polyline", { points: points.join(" "), ...attributes });
const text = (x, y, anchor, words, attributes = {}) => svg("text", { x, y, "text-anchor": anchor, ...attributes }, words);

/** Time runs from `days` left down to 0, left to right. `marks` gets the two scales. */
function chart(place, { height, days, low, high, step, yTitle, xTitle, label }, marks) {
  const paint = () => {
    const width = Math.max(place.clientWidth, 240);
    const [left, right] = [MARGIN.left, width - MARGIN.right];
    const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
    const x = (value) => right - (Math.min(value, days) / days) * (right - left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    const [behind, inFront] = marks(x, y, { left, right, top, bottom });
    const axes = [
      text(0, 13, "start", yTitle),
      text((left + right) / 2, height - 5, "middle", xTitle),
      ...ticks(days, width / 80).flatMap((value) => [
        line([[x(value), top], [x(value), bottom + 4]], { class: "rule" }),
        text(x(value), bottom + 19, "middle", short(value)),
      ]),
      ...ticks(high, 7, step).filter((value) => value >= low).flatMap((value) => [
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
  const axes = { height: 330, days, low: 0.5, high, step: 1, yTitle: "Units left", xTitle: "Days left", label };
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
export function drawEstimate(place, points) {
  const [[days, first], [leftNow, last]] = [points[0], points.at(-1)];
  const high = 1.15 * points.reduce((most, [, value]) => Math.max(most, value), 0);
  const label = `The estimate of direct demand has gone from ${number(first)} to ${number(last)} rooms.`;
  const axes = { height: 220, days, low: 0, high, yTitle: "Rooms that direct guests want in all", xTitle: "Days left", label };
  chart(place, axes, (x, y) => [
    [],
    [
      line(points.map(([left, value]) => [x(left), y(value)]), { class: "estimate" }),
      svg("circle", { cx: x(leftNow), cy: y(last), r: 6, class: "dot" }),
      text(x(leftNow), y(last) - 11, leftNow < days / 2 ? "end" : "start", `now ${counted(last, "room")}`, { class: "strong" }),
    ],
  ]);
}
