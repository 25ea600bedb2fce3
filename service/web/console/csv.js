// The list of changes as a file for a spreadsheet.

import { capital, instruction, stepPrice } from "./words.js";

/** A spreadsheet would run these. One that splits at semicolons or tabs starts a cell there too. */
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;
/** And it would turn these into a number or a date, as it does the items 007, 1E5, 3-4 and MAR1. */
const NUMBER = /^(?=.*\d)([\d\s.,:/%$€£()e+-]|jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)+$/i;

/** Text as a cell that stays text: an apostrophe goes before whatever would be read as more. */
const text = (words = "") => `"${words.replace(NUMBER, "'$&").replace(FORMULA, "$1'").replaceAll('"', '""')}"`;

export function changesAsCsv(actions, seller) {
  const dated = seller.rooms.length > 0;
  const columns = [
    ["Change", (action, product) => text(instruction(action, product))],
    [capital(seller.noun), (action) => text(action.product)],
    ["Partner", (action) => text(action.partner)],
    dated && ["From", (action) => action.from],
    [dated ? "To" : "Last day", (action) => action.to],
    dated && ["Minimum stay", (action) => action.min_nights || ""],
    dated && ["Maximum stay", (action) => (action.min_nights && action.max_nights) || ""],
    [dated ? "Floor or price" : "Price", (action, product) => (action.option ? stepPrice(product, action.option) : action.price)],
    ["Worth a day", (action) => action.worth],
    ["Currency", (_, product) => text(product.currency)],
    ["Reason", (action) => text(action.reason)],
  ].filter(Boolean);
  const rows = actions.map((action) => columns.map(([, cell]) => cell(action, seller.product(action.product))));
  const lines = [columns.map(([heading]) => heading), ...rows].map((cells) => `${cells.join(",")}\r\n`);
  // Without the byte order mark, Excel does not read the file as UTF-8.
  return new Blob(["\ufeff", ...lines], { type: "text/csv" });
}
