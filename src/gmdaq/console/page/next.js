// The first panel: the one thing to do next, or what the rig is doing while there is nothing to do.

import { post } from "./api.js";
import { button, buttons, group, h, joined, redraws } from "./dom.js";
import { promptPart } from "./prompt.js";
import { duration, number, passName, words } from "./quantities.js";
import { certificateButton, resultPart } from "./result.js";
import { reporting } from "./top.js";

const DOING = {
  safe: "Valves shut",
  verify: "Verifying the scales",
  prepare: "Getting ready",
  position: "Positioning the displacer",
  tare: "Taring the scales",
  approach: "Approaching the detector",
  fill: "Filling",
  finish: "Finishing at slow flow",
  weigh: "Weighing",
  run_out: "Running the displacer out",
  draw: "Drawing the prover",
  pour: "Pouring into the prover",
  measure: "Measuring",
};

const kicker = (text) => h("p", { class: "kicker" }, text);

function situation({ state, operator, system }) {
  const { prompt, result, job, phase, paused } = state;
  if (prompt) return { prompt, operator, system };
  if (result) return { result, operator, system, job };
  if (!job) return { noJob: true, operator };
  return paused && phase === "safe"
    ? { paused, operator }
    : { phase, pausing: paused, notice: Boolean(state.progress?.notice) };
}

function draw({ prompt, result, noJob, paused, phase, pausing, notice, operator, system, job }) {
  const newJob = (label, kind) => operator && h("a", { href: "#job", class: `button ${kind}` }, label);
  if (prompt) return [kicker(operator ? "Do this next" : "Waiting for the crew"), promptPart(prompt, operator, system)];
  if (result) {
    const certificate = certificateButton(result.calibration, job?.number);
    return [resultPart(result, system), buttons(certificate, newJob("Start another job", ""))];
  }
  if (noJob) {
    return [kicker("Ready"), h("h2", {}, "No job is running"), buttons(newJob("Start a job", "primary"))];
  }
  if (paused) {
    const resume = button("Resume", () => reporting(post("pause", { paused: false })), { class: "primary" });
    return [kicker("Paused"), h("h2", {}, "No pass starts until the crew resumes"), operator && buttons(resume)];
  }
  const lead = notice ? "Be ready" : pausing ? "Pausing after this pass" : "Nothing to do just now";
  return [kicker(lead), h("h2", {}, DOING[phase] ?? words(phase))];
}

function progressPart() {
  const pick = ({ state }) => state.progress && { ...state.progress, procedure: state.job?.procedure };
  return redraws(h("div", { id: "progress" }), pick, (progress) => {
    const { fill, fills, collected_g, expected_g, seconds_left, procedure } = progress;
    const share = expected_g ? Math.min(1, Math.max(0, collected_g / expected_g)) : null;
    const figures = [
      share !== null && `${number(share * 100, 0)}\u00a0%`,
      seconds_left !== null && `${duration(seconds_left)} left`,
    ];
    return [
      h(
        "p",
        {},
        h("strong", {}, passName(progress, procedure), fill > 0 && fills > 0 && ` · fill ${fill} of ${fills}`),
        h("span", {}, joined(...figures)),
      ),
      share !== null && h("progress", { value: share, "aria-label": "Progress through the pass" }),
    ];
  });
}

export function nextPanel() {
  // Below the buttons, which must not move under a finger when it comes or goes.
  const notice = redraws(
    h("p", { id: "notice", role: "alert" }),
    ({ state }) => state.progress?.notice,
    (text) => text,
  );
  const step = redraws(h("div", { id: "step", "aria-live": "polite" }), situation, draw);
  const panel = group(h("section", { id: "next", class: "card", tabindex: -1 }), step, notice, progressPart());
  let asked;
  return {
    element: panel.element,
    show(live) {
      const { prompt, result } = live.state;
      const hadFocus = panel.element.contains(document.activeElement);
      panel.show(live);
      panel.element.dataset.mood = prompt ? "asks" : result ? (result.accepted ? "good" : "bad") : "works";
      if (prompt?.id === asked) return;
      asked = prompt?.id;
      // The keyboard stays with the prompts, but on the panel, so that a held key answers nothing.
      if (hadFocus) (panel.element.querySelector("input[inputmode]") ?? panel.element).focus({ preventScroll: true });
      if (!prompt || !live.operator) return;
      if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(200);
      const typing = !hadFocus && document.activeElement.matches("input, textarea, select");
      if (panel.element.isConnected && !typing) scrollTo(0, 0);
    },
  };
}
