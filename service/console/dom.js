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

export const counted = (text, noun) => `${text} ${noun}${text === "1" ? "" : "s"}`;

/** Fill a <dl> with pairs of name and value, leaving out those with no value. */
export function showFigures(list, pairs) {
  const given = pairs.filter(([, value]) => value !== null);
  list.replaceChildren(
    ...given.map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, typeof value === "number" ? number(value) : value))),
  );
}

export function showSentence(paragraph, [advice, rest]) {
  paragraph.replaceChildren(html("strong", {}, advice), rest ? ` ${rest}` : "");
}

const PLAINER = { missing: "Enter a number", float_parsing: "Enter a number, such as 1.5", int_parsing: "Enter a whole number" };

/** Put each error beside its field, clear the others, and give back those that have no field. */
export function showErrors(form, errors) {
  for (const input of form.querySelectorAll("[name]")) {
    const id = `${input.id}-error`;
    const place = byId(id) ?? input.parentNode.appendChild(html("small", { id, class: "error", role: "alert" }));
    const error = errors.find(({ field }) => field === input.name);
    place.textContent = error ? (PLAINER[error.rule] ?? error.message.replace(/^Input should/, "Should")) : "";
    input.setAttribute("aria-describedby", id);
    input.setAttribute("aria-invalid", Boolean(error));
  }
  return errors.filter(({ field }) => !form.elements.namedItem(field));
}
