// The calculator's rows of options, which the address holds as name:theta:r with commas between.

import { byId, html, plainNumber, plainer } from "./dom.js";

const EXAMPLE = "Direct only:1:100,+ Booking.com:2.5:89.8,+ Expedia:4:85.375";
const [FEWEST, MOST] = [2, 12];
const COLUMNS = { name: "Name", theta: "Demand", r: "Margin" };
const rows = byId("option-rows");

const inputsOf = (row) => [...row.querySelectorAll("input")];
const valueOf = (input) => (input.dataset.column === "name" ? input.value.trim() : plainNumber(input.value));
/** The inputs of each row that is not blank. */
const used = () => [...rows.children].map(inputsOf).filter((inputs) => inputs.some(valueOf));

export const written = () => used().map((inputs) => inputs.map(valueOf).join(":")).join(",");
export const halfTyped = () => used().some((inputs) => !inputs.every(valueOf));

/** Errors for the text that would read as a separator. */
export const unwritable = () =>
  used().flatMap((inputs, place) =>
    inputs.flatMap((input) => {
      const { column } = input.dataset;
      const [separator, message] = column === "name" ? [/,/, "Leave out the comma"] : [/[,:]/, "Enter a number, such as 1.5"];
      return separator.test(valueOf(input)) ? [{ field: `options.${place}.${column}`, message }] : [];
    }));

function addRow(values = []) {
  const inputs = Object.keys(COLUMNS).map((column, place) =>
    html("input", { "data-column": column, inputmode: place ? "decimal" : "text", value: values[place] ?? "", "aria-describedby": "options-error" }));
  return rows.appendChild(html("div", { class: "option" }, ...inputs, html("button", { type: "button" }, "✕")));
}

function labelRows() {
  [...rows.children].forEach((row, place) => {
    for (const input of inputsOf(row)) input.ariaLabel = `${COLUMNS[input.dataset.column]} of option ${place + 1}`;
    row.lastChild.ariaLabel = `Remove option ${place + 1}`;
    row.lastChild.hidden = rows.children.length <= FEWEST;
  });
  byId("add-option").hidden = rows.children.length >= MOST;
}

export function listen(onRemoved) {
  byId("add-option").addEventListener("click", () => {
    addRow().firstChild.focus();
    labelRows();
  });
  rows.addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    target.parentNode.remove();
    labelRows();
    byId("add-option").focus();
    onRemoved();
  });
}

/** Rows that already say this stay as they are, and keep the focus. */
export function fill(text = written() || EXAMPLE) {
  if (text === written()) return;
  rows.replaceChildren();
  for (const option of text.split(",", MOST + 1)) addRow(option.match(/^(.*):(.*):(.*)$/s)?.slice(1) ?? [option]);
  labelRows();
}

/** Mark the inputs at fault, say why under the rows, and give back the errors that are not about options. */
export function showErrors(errors) {
  const isOwn = ({ field }) => field.split(".")[0] === "options";
  for (const input of inputsOf(rows)) input.ariaInvalid = "false";
  const lines = errors.filter(isOwn).map((error) => {
    const [, place, column] = error.field.split(".");
    const input = used()[place]?.find(({ dataset }) => dataset.column === column);
    if (input) input.ariaInvalid = "true";
    return `${input ? `${input.ariaLabel}: ` : ""}${plainer(error)}.`;
  });
  byId("options-error").textContent = lines.join(" ");
  return errors.filter((error) => !isOwn(error));
}
