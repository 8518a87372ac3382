// The controls of a job form, built from the shapes that the service gives for the job file's keys.
// Each part has an `element` and `read(key, places)`, which gives its value, or undefined when it is blank,
// and notes in `places` where a problem with that key is to be shown.

import { button, h, select } from "./dom.js";
import { words } from "./quantities.js";

let count = 0;

const folds = (shape) => shape.type === "table" && shape.required === false;
const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

function single(shape, value, title) {
  const options = shape.type === "boolean" ? [true, false] : shape.options;
  const given = typeof value === "object" ? JSON.stringify(value) : String(value ?? "");
  const id = `field-${++count}`;
  const properties = { id, "aria-describedby": `${id}-problem`, "aria-required": shape.required && "true" };
  const isDate = shape.type === "date" && /^(\d{4}-\d\d-\d\d)?$/.test(given);
  const control = options
    ? select(
        [...new Set(["", ...options.map(String), given])].map((option) => [option, option || shape.default || ""]),
        properties,
      )
    : h("input", { ...properties, type: isDate ? "date" : "text", autocomplete: "off", autocapitalize: "off" });
  control.value = given;
  const hint =
    shape.hint ??
    (shape.default !== undefined
      ? `${shape.default} if left blank`
      : shape.example && `With its unit, such as ${shape.example.split(" ").at(-1)}`);
  const problem = h("p", { class: "complaint", id: `${id}-problem` });
  const label = h("label", { for: id }, title, shape.required === false && h("i", {}, " optional"));
  return {
    element: h("div", { class: "field" }, label, control, !options && hint && h("small", {}, hint), problem),
    read(key, places) {
      places.set(key, { problem, control });
      const text = control.value.trim();
      if (!text) return undefined;
      if (shape.type === "number" && Number.isFinite(Number(text))) return Number(text);
      return options?.find((option) => String(option) === text) ?? text;
    },
  };
}

export function tablePart(shape, value, title) {
  const given = isTable(value) ? value : {};
  // A key that the procedure lacks is shown too, so that a misspelling in a file is not dropped in silence.
  const strange = Object.keys(given).filter((key) => !shape.fields.some((field) => field.key === key));
  const fields = [
    ...shape.fields,
    ...strange.map((key) => ({ key, type: "text", hint: "Not a key of this procedure. Clear it to leave it out." })),
  ];
  const parts = fields.map((field) => [field, part(field, given[field.key] ?? undefined, words(field.key))]);
  const nested = ([field]) => ["table", "list"].includes(field.type) + folds(field);
  const problem = h("p", { class: "complaint" });
  const elements = [...parts].sort((a, b) => nested(a) - nested(b)).map(([, { element }]) => element);
  const content = [problem, h("div", { class: "fields" }, elements)];
  return {
    element: folds(shape)
      ? h("details", { open: Object.keys(given).length > 0 }, h("summary", {}, title, h("i", {}, " optional")), content)
      : h("fieldset", {}, title && h("legend", {}, title), content),
    read(key, places) {
      places.set(key, { problem });
      const entries = parts.map(([field, { read }]) => [
        field.key,
        read(key ? `${key}.${field.key}` : field.key, places),
      ]);
      const filled = entries.filter(([, entry]) => entry !== undefined);
      return filled.length || shape.required ? Object.fromEntries(filled) : undefined;
    },
  };
}

function listPart(shape, value, title) {
  const rows = new Map();
  const body = h("div");
  const problem = h("p", { class: "complaint" });
  const remove = (line) => rows.delete(line) && line.remove();
  function add(item) {
    const entry = part(shape.item, item, shape.item.type === "table" ? "" : h("span", { class: "spoken" }, title));
    const line = h(
      "div",
      { class: "line" },
      entry.element,
      button("Remove", () => remove(line)),
    );
    rows.set(line, entry);
    return body.appendChild(line);
  }
  [value ?? [undefined]].flat().forEach(add);
  const more = button("Add one", () => add().querySelector("input, select").focus(), {
    "aria-label": `Add to ${title}`,
  });
  return {
    element: h("fieldset", { class: `list of-${shape.item.type}` }, h("legend", {}, title), problem, body, more),
    read(key, places) {
      places.set(key, { problem });
      const filled = [...rows.values()].filter(({ read }) => read("", new Map()) !== undefined);
      return filled.length ? filled.map(({ read }, at) => read(`${key}[${at + 1}]`, places)) : undefined;
    },
  };
}

const part = (shape, value, title) =>
  (({ table: tablePart, list: listPart })[shape.type] ?? single)(shape, value, title);
