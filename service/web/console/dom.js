// Elements and numbers. Text only ever becomes text nodes, so no name can turn into markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function number(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e10)) {
    return value.toExponential(digits - 1).replace("-", "−");
  }
  const rounding = size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en", rounding).replace("-", "−");
}

/** A decimal comma is taken, but not 1,000: that could be either. */
export const plainNumber = (text) => text.trim().replace(/^(\d+),(\d{1,2})$/, "$1.$2");

/** The number in an input. Other text is given back as it is, for the service to refuse. */
export const typedNumber = ({ value }) => (/^-?(\d+\.?\d*|\.\d+)$/.test(plainNumber(value)) ? Number(plainNumber(value)) : value);

export function counted(count, noun) {
  const text = typeof count === "number" ? number(count) : count;
  return `${text} ${noun}${text === "1" ? "" : "s"}`;
}

/** The items in arrays, one for each value of `keyOf`, in the order in which those first come. */
export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups.values()];
}

/** Replace an element's children, leaving out those that are false or empty. */
export const show = (place, ...children) => place.replaceChildren(...children.filter(Boolean));

/** A button that calls `onPress`. */
export function button(words, onPress, attributes = {}) {
  const made = html("button", { type: "button", ...attributes }, words);
  made.addEventListener("click", onPress);
  return made;
}

/** Fill a <select> with [value, words] pairs, and choose one. */
export function showChoices(select, choices, chosen) {
  select.replaceChildren();
  for (const [value, words] of choices) select.append(html("option", { value }, words));
  select.value = chosen ?? "";
  return select;
}

/** Hand the user a file. */
export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Fill a <dl> with names, values and hints, leaving out those with no value. */
export function showFigures(list, figures) {
  const entry = ([name, value, hint]) =>
    value && html("div", {}, html("dt", {}, name), html("dd", {}, value), hint && html("dd", { class: "note" }, hint));
  show(list, ...figures.map(entry));
}

export function showSentence(paragraph, [advice, rest]) {
  paragraph.replaceChildren(html("strong", {}, advice), rest ? ` ${rest}` : "");
}

const [DECIMAL, WHOLE] = ["Enter a number, such as 1.5", "Enter a whole number"];
const PLAINER = { missing: "Enter a number", float_parsing: DECIMAL, float_type: DECIMAL, int_parsing: WHOLE, int_type: WHOLE };

export const plainer = ({ rule, message }) => PLAINER[rule] ?? message.replace(/^Input should/, "Should");

/** Put each error beside its field, clear the others, and give back those that have no field. */
export function showErrors(form, errors) {
  for (const input of form.querySelectorAll("[name]")) {
    const id = `${input.id}-error`;
    const place = byId(id) ?? input.parentNode.appendChild(html("small", { id, class: "error", role: "alert" }));
    const error = errors.find(({ field }) => field === input.name);
    place.textContent = error ? plainer(error) : "";
    input.setAttribute("aria-describedby", id);
    input.setAttribute("aria-invalid", Boolean(error));
  }
  return errors.filter(({ field }) => !form.elements.namedItem(field));
}
