// What was read from the files, as a form in which to answer questions and correct it from lists.

import { button, byId, counted, html, number, show, showChoices, typedNumber } from "./dom.js";
import { isExample } from "./seller.js";
import { changesInWords } from "./stored.js";
import { capital, fullPrice, rounded } from "./words.js";

const COLUMNS = {
  booking_id: "Booking number", booked_at: "Booked on", check_in: "Arrival", check_out: "Departure", product: "Room type",
  cancelled_at: "Cancelled on", quantity: "Quantity", lead_time: "Days booked ahead", cancelled: "Cancelled, yes or no",
  status_date: "Date of the status", night: "Date of a single night", requested_product: "Room type asked for", room: "Room number",
  amount: "Total price", rate: "Price of a night", commission_rate: "Commission in percent", type: "Kind of row", sku: "Item (SKU)",
  order: "Order number", ordered_at: "Ordered on", other_id: "Second booking number", full_price: "Full price", first_day: "First day", last_day: "Last day",
};
/** The words for the values of an answer, where they are not the file's own. */
const VALUES = {
  channels: { direct: "Direct", partner: "Partner", block: "Neither" },
  order: { day: "The day comes first", month: "The month comes first" },
  statuses: { confirmed: "It stands", cancelled: "It is cancelled", block: "It only takes a room" },
  shared_ids: { rooms: "Rooms of one booking", nights: "Nights of one stay", payments: "Payments for one booking", copies: "Copies of one row" },
  skip_bad_rows: { true: "Go on without those rows" },
  each_property: { true: "Take each as a property of its own" },
};
/** The answers that are numbers. One in `percent` is sent as a share, and one that is a `list` may be empty. */
const isCut = (value) => value >= 0.1 && value <= 99.9;
const NUMBERS = {
  commissions: { percent: true, fits: isCut, fault: "Enter a percentage, such as 17" },
  markdowns: { percent: true, list: true, fits: isCut, fault: "Enter percentages with spaces between them, such as 30 50" },
  salvage: { percent: true, fits: (value) => value === 0 || isCut(value), fault: "Enter a percentage, such as 15, or 0" },
  capacities: { fits: (value) => Number.isInteger(value) && value > 0, fault: "Enter a whole number" },
  volumes: { fits: (value) => value > 0, fault: "Enter a number, such as 1.5" },
  expected_sales: { fits: (value) => value > 0, fault: "Enter a number, such as 20" },
};
/** Answers that leave the reading of the files as it is, so that it need not be shown again. */
const TERMS = [...Object.keys(NUMBERS), "channels", "timezone"];
/** By column: the answers that are about its cells, and go when another is chosen. */
const RESTS_ON = { product: ["capacities"], channel: ["channels", "commissions", "volumes"] };
const LISTED = 50;
const form = byId("review");
/** Each control, with the `answer` and `key` that it sets, and the value that it `was` shown with. */
let controls, questions;
/** The questions about these files so far. One that is answered stays in the form, to be corrected. */
let asked = [];

const changed = () => controls.filter(({ input, was }) => input.value.trim() !== was && !input.closest("[hidden]"));

const inPercent = (share) => Number((100 * share).toFixed(4));
const columnName = (column) => COLUMNS[column] ?? capital(column.replaceAll("_", " "));
/** The column that a question is about. A missing room type or channel can also be given by name. */
const columnOf = ({ answer, key }) => (answer === "columns" ? key : ["product", "channel"].includes(answer) ? answer : null);
const same = (one, other) => one.answer === other.answer && one.key === other.key;

/** The account names each file, and indents how it was read. */
const isOfOneFile = (line) => /^\s|:$/.test(line);

/** The service calls a column by its key, such as booked_at. What it quotes is the file's own. */
export const inOwnersWords = (text) => text.replace(/(?<!\w)'[^'\n]*'|"[^"\n]*"|\b[a-z]+(?:_[a-z]+)+\b(?!\.\w)/g, (word) => (Object.hasOwn(COLUMNS, word) ? `“${COLUMNS[word]}”` : word));

/** Why files that raise no question are still not stored at once, each as a doubt of the service's. */
export function reasonsToLook({ business, doubts, products, channels }) {
  const [fresh, unknown] = [products.filter((product) => product.new && !product.skipped), channels.filter(({ meaning }) => !meaning)];
  const some = (names) => `${names.slice(0, 5).join(", ")}${names.length > 5 ? ` and ${number(names.length - 5)} more` : ""}`;
  return [
    ...doubts,
    fresh.length && { text: `It brings ${counted(fresh.length, `new ${business === "shop" ? "item" : "room type"}`)}: ${some(fresh.map(({ id }) => id))}.` },
    unknown.length && { text: `You have not yet said what kind of channel this is: ${some(unknown.map(({ name }) => name))}. Choose below.` },
  ].filter(Boolean);
}

export const forgetQuestions = () => (asked = []);

export const needsReading = () => [...questions, ...changed()].some(({ answer }) => !TERMS.includes(answer));

const showButton = () => (byId("review-accept").textContent = needsReading() ? "Read again" : "Store, and show today’s changes");
form.addEventListener("change", showButton);

/** A labelled list of `choices`, or without any a box to type in. */
function field(label, answer, key, value, choices, hint) {
  const [id, was] = [`answer-${controls.length}`, String(value ?? "")];
  const attributes = { id, "aria-describedby": `${id}-note` };
  const input = choices?.length
    ? showChoices(html("select", attributes), choices, was)
    : html("input", { ...attributes, value: was, inputmode: NUMBERS[answer] && !NUMBERS[answer].list ? "decimal" : "text", autocomplete: "off" });
  const note = html("small", { id: `${id}-note` }, hint);
  controls.push({ input, note, answer, key, was });
  return html("div", { class: "field" }, html("label", { for: id }, ...[label].flat()), input, note);
}

const worded = (answer, values) => values.map((value) => [value, VALUES[answer]?.[value] ?? value]);
const UNCHOSEN = ["", "Choose…"];

function questionField({ text, answer, key, choices, otherwise }, answers) {
  if (!answer) return html("p", {}, inOwnersWords(text));
  if (otherwise) {
    return html("div", {}, questionField({ text, answer, key, choices }, answers), questionField({ text: "Or", answer: otherwise, key: null, choices: [] }, answers));
  }
  const values = choices.length ? choices : Object.keys(VALUES[answer] ?? {});
  const [given, rule] = [key === null ? answers[answer] : answers[answer]?.[key], NUMBERS[answer]];
  const value = given && rule?.percent ? inPercent(given) : given;
  return field(inOwnersWords(text), answer, key, value, values.length && [UNCHOSEN, ...worded(answer, values)], rule?.percent && "In percent");
}

function channelRow({ name, bookings, meaning, commission }, sale) {
  const kinds = [...(meaning ? [] : [UNCHOSEN]), ...Object.entries(VALUES.channels)];
  const kind = field(name, "channels", name, meaning, kinds, counted(bookings, sale));
  const cut = field(["Commission", html("span", { class: "unseen" }, ` of ${name}`), ", %"], "commissions", name, commission && inPercent(commission));
  const isAsked = questions.some((open) => same(open, { answer: "commissions", key: name }));
  const follow = ({ value } = kind.querySelector("select")) => (cut.hidden = value ? value !== "partner" : !isAsked);
  kind.addEventListener("change", () => follow());
  follow();
  return html("div", { class: "pairs" }, kind, cut);
}

function roomField({ id, bookings, capacity, guessed, rate, currency, skipped }) {
  const facts = `${counted(bookings, "booking")}${rate ? `, about ${rounded(rate, { currency })} a night` : ""}.`;
  return field(`Rooms of ${id}`, "capacities", id, capacity, null, skipped ? `No advice: ${skipped}` : `${guessed ? "A guess: please check it. " : ""}${facts}`);
}

/** They show what was said in this review, or else the terms of a stored `item`. */
function shopFields({ markdowns, salvage }, item) {
  const shares = (prices) => prices.map((own) => Number((own / fullPrice(item)).toFixed(4)));
  const steps = markdowns ?? (item?.options ? shares(item.options.map(({ r }) => fullPrice(item) - r)).filter(Boolean) : []);
  const left = salvage ?? (item ? shares([item.salvage ?? 0])[0] : 0);
  return [
    field("Your markdowns, % off", "markdowns", null, steps.map(inPercent).join(" "), null, "Such as 30 50. Leave it empty if a partner, such as an outlet, sells them."),
    field("What a unit left over brings, %", "salvage", null, inPercent(left), null, "Of its full price, once its season is over."),
  ];
}

function itemLine({ id, bookings, capacity, rate, currency, skipped }) {
  const facts = [capacity !== null && counted(capacity, "unit"), rate && rounded(rate, { currency }), counted(bookings, "order line")];
  return html("li", {}, html("strong", {}, id), ` ${skipped ?? facts.filter(Boolean).join(", ")}`);
}

/** A column is set for all of the files, so the first file to have it shows it. */
function columnsOf(tables) {
  const columns = new Map();
  for (const [column, heading] of tables.flatMap((table) => Object.entries(table.columns))) columns.set(column, columns.get(column) ?? heading);
  return columns;
}

function columnField(label, column, tables, hint) {
  const heading = columnsOf(tables).get(column);
  const headings = [...new Set([...tables.flatMap((table) => table.headings), heading])].filter(Boolean);
  return field(label, "columns", column, heading, [["", "None"], ...headings.map((own) => [own, own])], hint);
}

/** A question with its list or box. If another part of the form has that already, it leads there. */
function openQuestion(question, { tables }, answers) {
  const [column, control] = [columnOf(question), controls.find((own) => same(own, question))];
  if (control) return html("p", {}, `${inOwnersWords(question.text)} `, button("Answer below", () => control.input.focus(), { class: "link" }));
  if (!column) return questionField(question, answers);
  const lacking = tables.filter(({ columns }) => columns[column] === null);
  const list = columnField(`Which column is “${columnName(column)}”?`, column, lacking.length ? lacking : tables, question.key && inOwnersWords(question.text));
  if (question.key) return list;
  return html("div", {}, list, field("Or, if it is the same in all the rows, what is its name?", column, null, answers[column]));
}

/** A stored booking that may count twice can be dropped. */
function reason({ text, drop }, answers) {
  if (!drop) return html("p", {}, text);
  const box = html("input", { type: "checkbox", name: "drop", value: drop, ...(answers.drop?.includes(drop) && { checked: "" }) });
  return html("div", {}, html("p", {}, `${capital(text)}.`), html("label", { class: "tick" }, box, "It has moved: drop the stored one"));
}

/** `takeOut` is called with the name of a file that should not be read. */
export function showReview(report, { files, answers }, seller, takeOut) {
  const [shop, own] = [report.business === "shop", seller.own.filter((product) => !isExample(product))];
  const item = own.findLast((product) => product.closes_on);
  const fill = (id, parts) => {
    show(byId(id), ...parts);
    byId(id).closest("section, details").hidden = !parts.some(Boolean);
  };
  const sentences = (texts) => texts.map((text) => html("p", {}, inOwnersWords(text)));
  [controls, questions] = [[], report.questions];
  byId("review-title").textContent = files.length ? `Check what was read from ${new Intl.ListFormat("en-GB").format(files.map(({ name }) => name))}` : "Your terms";
  show(byId("review-files"), ...files.map(({ name }) => html("li", {}, button(`Take out ${name}`, () => takeOut(name), { class: "link" }))));
  fill("review-why", (own.length ? reasonsToLook(report) : report.doubts).map((doubt) => reason(doubt, answers)));
  const whose = "The name of one that you have, or of a new one. Leave it empty if the files name each row’s.";
  fill("review-property", [seller.hasSeveral && files.length && field("Property", "property", null, answers.property, null, whose)]);
  const isWeighed = own.length && report.bookings && !questions.length;
  const changes = isWeighed ? [`Against what is stored: ${changesInWords(report.changes)}.`] : [];
  fill("review-account", sentences([...report.account.filter((line) => !isOfOneFile(line)), ...changes]));
  fill("review-warnings", sentences(report.warnings.filter((text) => !report.doubts.some((doubt) => doubt.text === text))));
  fill("review-channels", report.channels.map((channel) => channelRow(channel, shop ? "order line" : "booking")));
  fill("review-rooms", shop ? [] : report.products.map(roomField));
  fill("review-shop", shop ? shopFields(answers, item) : []);
  const others = report.products.length > LISTED && html("li", {}, `and ${number(report.products.length - LISTED)} more`);
  fill("review-items", shop ? [...report.products.slice(0, LISTED).map(itemLine), others] : []);
  const listed = (question) => controls.some((control) => same(control, question));
  const distinct = questions.filter((question, place) => !question.answer || place === questions.findIndex((other) => same(other, question)));
  fill("review-questions", distinct.map((question) => openQuestion(question, report, answers)));
  const columns = [...columnsOf(report.tables)].sort(([, a], [, b]) => !a - !b).filter(([key]) => !listed({ answer: "columns", key }));
  fill("review-columns", columns.map(([column]) => columnField(columnName(column), column, report.tables)));
  show(byId("review-notes"), ...sentences(report.account.filter(isOfOneFile)));
  asked = [...asked.filter((old) => !questions.some((open) => same(open, old))), ...questions.filter(({ answer }) => answer)];
  fill("review-answered", asked.filter((question) => !listed(question)).map((question) => questionField(question, answers)));
  const zone = answers.timezone ?? own[0]?.timezone;
  const zones = [...new Set([zone, ...Intl.supportedValuesOf("timeZone"), "UTC"])].map((name) => [name, name]);
  fill("review-zone", zone ? [field("Time zone", "timezone", null, zone, zones)] : []);
  showButton();
  form.hidden = false;
  byId("review-title").focus();
}

/** A typed answer as the service takes it, or undefined if it breaks its rule. */
function valueOf({ input, answer }) {
  const [text, rule] = [input.value.trim(), NUMBERS[answer]];
  if (!rule) return VALUES[answer]?.true ? Boolean(text) : text;
  // In a list a comma parts two numbers, as in 30,50, unless one digit follows, as in 12,5.
  const parts = rule.list ? text.split(/[\s;%]+|,(?!\d\b)/).filter(Boolean) : [text.replace(/%$/, "")];
  const typed = parts.map((value) => typedNumber({ value }));
  if (!typed.every((value) => typeof value === "number" && rule.fits(value))) return undefined;
  const values = typed.map((value) => (rule.percent ? value / 100 : value));
  return rule.list ? values : values[0];
}

/** The earlier answers with those just given, or null after marking one that cannot be right. */
export function typedAnswers(earlier) {
  const [answers, given, faults] = [structuredClone(earlier), changed(), []];
  // A shop that marks down has no partners.
  const marksDown = controls.some(({ answer, input }) => answer === "markdowns" && input.value.trim());
  const isOwed = (control) => !needsReading() && !marksDown && NUMBERS[control.answer] && questions.some((open) => same(open, control));
  // A guess that the seller has let stand is not guessed again from the next file.
  const isChecked = ({ answer, was }) => answer === "capacities" && was && !needsReading();
  for (const control of controls.filter(({ input }) => !input.closest("[hidden]"))) {
    const { input, note, answer, key } = control;
    if (input.ariaInvalid) [input.ariaInvalid, note.textContent, note.className] = [null, "", ""];
    if (!given.includes(control) && !isOwed(control) && !isChecked(control)) continue;
    const value = valueOf(control);
    if (value === undefined) {
      [input.ariaInvalid, note.textContent, note.className] = ["true", NUMBERS[answer].fault, "error"];
      faults.push(input);
    }
    answers[answer] = key === null ? value : { ...answers[answer], [key]: value };
  }
  for (const [column, about] of Object.entries(RESTS_ON)) {
    const isReread = ({ answer, key }) => (answer === "columns" ? key === column : [column, "where", "property", "each_property"].includes(answer));
    if (given.some(isReread)) for (const name of about) delete answers[name];
  }
  const boxes = [...form.querySelectorAll("[name=drop]")];
  const dropped = (answers.drop ?? []).filter((id) => !boxes.some(({ value }) => value === id));
  answers.drop = [...dropped, ...boxes.filter(({ checked }) => checked).map(({ value }) => value)];
  if (answers.each_property) for (const name of ["property", "where"]) delete answers[name];
  if (marksDown) delete answers.commissions;
  faults[0]?.focus();
  return faults.length ? null : answers;
}
