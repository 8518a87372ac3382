// One prompt, with the means to answer it.

import { post, route } from "./api.js";
import { button, buttons, complaintLine, h, list, select } from "./dom.js";

// A wet finger taps twice. The next prompt's button stands in the same place, so it waits this long.
const DOUBLE_TAP_MS = 600;
const USC_UNITS = ["degF", "psig", "psia", "gal/min", "in3"];
const SI_UNITS = ["L/min"];
const YES = { checklist: "All checked", prepare: "Ready", air: "Yes, all is well" };

let answeredAt = -Infinity;

export function promptPart(prompt, operator, system) {
  const complaint = complaintLine();
  const controls = h("fieldset", { disabled: true });

  async function answer(value) {
    const focused = document.activeElement;
    focused.closest("#next")?.focus({ preventScroll: true });
    controls.disabled = true;
    answeredAt = performance.now();
    try {
      await post(route`prompts/${prompt.id}`, { answer: value });
    } catch (error) {
      complaint.textContent = error.message;
      controls.disabled = false;
      focused.focus();
    }
  }

  if (operator) {
    controls.append(...KINDS[prompt.kind](prompt, answer, system).filter(Boolean), complaint);
    const wait = prompt.kind === "enter" ? 0 : answeredAt + DOUBLE_TAP_MS - performance.now();
    if (wait > 0) setTimeout(() => (controls.disabled = false), wait);
    else controls.disabled = false;
  }
  return h(
    "div",
    { id: "prompt", "data-id": prompt.id, "data-kind": prompt.kind },
    h("h2", { class: prompt.text.length > 110 && "long" }, prompt.text),
    prompt.kind === "load_scale" && load(prompt),
    operator ? controls : list([...prompt.items, ...(prompt.options ?? [])]),
  );
}

const load = ({ load }) =>
  h(
    "p",
    { class: "load" },
    h("span", {}, "To be on the scale:"),
    (load.length ? load : ["nothing"]).map((piece) => h("b", {}, piece)),
  );

function confirm(prompt, answer) {
  const label = prompt.can_refuse ? (YES[prompt.action] ?? "Yes") : "Done";
  const yes = button(label, () => answer(true), { class: "primary" });
  const no = prompt.can_refuse && button("No, something is wrong", () => answer(false));
  return [prompt.action === "checklist" ? checklist(prompt.items, yes) : list(prompt.items), buttons(yes, no)];
}

function checklist(items, yes) {
  const label = yes.textContent;
  const boxes = items.map(() => h("input", { type: "checkbox", onchange: count }));
  function count() {
    const left = boxes.filter((box) => !box.checked).length;
    yes.disabled = left > 0;
    yes.textContent = left ? `${left} left to tick` : label;
  }
  count();
  return h(
    "div",
    { class: "checklist" },
    items.map((item, at) => h("label", {}, boxes[at], h("span", {}, item))),
  );
}

function choose(prompt, answer) {
  const options = prompt.options.map((option, at) => {
    const choice = button(option, chosen, { class: at === 0 && "primary" });
    // Ending a calibration cannot be taken back.
    function chosen() {
      if (!/^End\b/.test(option) || choice.classList.contains("danger")) return answer(option);
      Object.assign(choice, { className: "danger", textContent: `Tap again: ${option}`, disabled: true });
      setTimeout(() => (choice.disabled = false), DOUBLE_TAP_MS);
    }
    return choice;
  });
  return [h("div", { class: "buttons stacked" }, options)];
}

function enter(prompt, answer, system) {
  const units = prompt.units ?? [];
  const figure = h("input", { inputmode: "decimal", autocomplete: "off", required: true, "aria-label": "Reading" });
  const unit = select(
    units.map((name) => [name, name.replace("deg", "°").replace("uS", "µS")]),
    { "aria-label": "Unit" },
  );
  unit.value = (system === "USC" ? USC_UNITS : SI_UNITS).find((name) => units.includes(name)) ?? units[0];
  // Some tablets' number pads have no minus.
  const negate = () => (figure.value = figure.value.startsWith("-") ? figure.value.slice(1) : `-${figure.value}`);
  function onsubmit(event) {
    event.preventDefault();
    const typed = figure.value.trim();
    answer(/[\d.,]$/.test(typed) && !/\s/.test(typed) ? `${typed} ${unit.value}` : typed);
  }
  const entry = h("div", { class: "entry" }, button("±", negate, { "aria-label": "Change sign" }), figure, unit);
  return [h("form", { onsubmit }, entry, buttons(h("button", { class: "primary" }, "Enter reading")))];
}

const KINDS = { confirm, load_scale: confirm, choose, enter };
