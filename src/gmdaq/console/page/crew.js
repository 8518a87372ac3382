// What the operator can add to the journal. The forms open in place: a dialog would put Stop out of reach.

import { post, route } from "./api.js";
import { button, buttons, complaintLine, group, h, labelled, put, redraws, select } from "./dom.js";
import { figure, passName } from "./quantities.js";
import { reporting, tell } from "./top.js";

const words = (label) => labelled(label, h("textarea", { name: "words", rows: 2, required: true, maxlength: 4000 }));

const note = () => ({
  fields: words("Note"),
  submit: "Add to the journal",
  send: ({ words }) => post("notes", { text: words }),
  done: "The note is in the journal.",
});

const voiding = ({ latest }) => ({
  fields: words(`What went wrong in ${latest.name}? A pass is voided for a mishap, never for its value.`),
  submit: `Void ${latest.name}`,
  send: ({ words }) => post(route`passes/${latest.id}/void`, { reason: words }),
  done: `${latest.name} is void.`,
});

const correction = ({ typed }) => ({
  fields: [
    labelled(
      "Mistyped reading",
      select(
        typed.map(({ label }, at) => [at, label]),
        { name: "which" },
      ),
    ),
    labelled("Right value, with its unit", h("input", { name: "value", required: true, autocomplete: "off" })),
    words("Reason"),
  ],
  submit: "Correct the reading",
  send: ({ which, value, words }) =>
    post(route`passes/${typed[which].id}/correct`, { field: typed[which].field, value, reason: words }),
  done: "Corrected. Both values stay in the journal.",
});

const moved = ({ scales }) => ({
  fields: labelled(
    "Scale that was moved or knocked",
    select(
      scales.map((name) => [name, name]),
      { name: "scale" },
    ),
  ),
  submit: "Verify it again",
  send: ({ scale }) => post(route`scales/${scale}/moved`),
  done: "The scale is verified again before its next use.",
});

function formOf({ fields, submit, send, done }, close) {
  const complaint = complaintLine();
  const sender = h("button", { class: "primary" }, submit);
  async function onsubmit(event) {
    event.preventDefault();
    sender.disabled = true;
    try {
      await send(Object.fromEntries(new FormData(event.target)));
      tell(done, "good");
      close();
    } catch (error) {
      complaint.textContent = error.message;
      sender.disabled = false;
    }
  }
  return h("form", { onsubmit }, fields, complaint, buttons(sender, button("Cancel", close)));
}

function offers({ state, rig, idle, system }) {
  const complete = idle ? [] : state.passes.filter((pass) => pass.status === "complete");
  const name = (pass) => passName(pass, state.job.procedure);
  const typed = complete.flatMap((pass) =>
    Object.entries(pass.typed).map(([field, value]) => ({
      id: pass.id,
      field,
      label: `${name(pass)}: ${figure(field, value, system).join(" ")}`,
    })),
  );
  const latest = complete.includes(state.passes.at(-1)) && complete.at(-1);
  return {
    idle,
    paused: state.paused,
    scales: Object.keys(rig.scales),
    typed: typed.reverse(),
    latest: latest && { id: latest.id, name: name(latest) },
  };
}

export function crewPanel() {
  const opened = h("div");
  const choices = redraws(h("div", { class: "buttons small" }), offers, (offer) => {
    const opens = (label, form) =>
      button(label, () =>
        put(
          opened,
          formOf(form(offer), () => put(opened)),
        )
          .querySelector("select, textarea")
          .focus(),
      );
    return [
      !offer.idle &&
        button(offer.paused ? "Resume" : "Pause between passes", () =>
          reporting(post("pause", { paused: !offer.paused })),
        ),
      opens("Add a note", note),
      offer.latest && opens("Void the latest pass", voiding),
      offer.typed.length > 0 && opens("Correct a reading", correction),
      offer.scales.length > 0 && opens("A scale was moved", moved),
    ];
  });
  const { element, show } = group(h("section", { id: "crew", class: "card" }, h("h2", {}, "Crew")), choices);
  element.append(opened);
  return {
    element,
    show(live) {
      element.hidden = !live.operator;
      show(live);
    },
  };
}
