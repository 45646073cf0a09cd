// The buttons of an exported lesson. Its slides come in pairs, and handout.js turns them.

const NEAR = 0.25; // of the way to the step's ε may be left, as in lessons/progress.py

function turn(button, slide, wanted) {
  document.getElementById(button).click();
  const shown = button === "back" ? slide.previousElementSibling : slide.nextElementSibling;
  scrollTo(0, 0);
  shown.querySelector(wanted)?.focus();
}

function guess(slide, choice) {
  const ending = slide.nextElementSibling;
  for (const each of [slide, ending]) {
    for (const button of each.querySelectorAll(".guesses button")) button.ariaPressed = String(button.value === choice);
  }
  const right = ending.querySelector(".guesses .true")?.value, outcome = ending.querySelector(".outcome");
  outcome.querySelector("b")?.remove();
  const words = right === choice ? "<b>You were right.</b> " : '<b class="wrong">Not this time.</b> ';
  if (right) outcome.insertAdjacentHTML("afterbegin", words);
  slide.querySelector(".lesson").dataset.stage = "act";
  slide.querySelector("[data-action=act]").focus();
}

const NEXT = "[data-key=next]:enabled, .lesson:not([data-stage=done]) :is(.guesses button, [data-action=act])";

addEventListener("click", ({ target }) => {
  const button = target.closest(".lesson button"), slide = target.closest(".slide");
  if (!button || button.ariaDisabled === "true") return;
  if (button.dataset.action === "guess") guess(slide, button.value);
  else if (button.dataset.key === "back") turn("back", slide, "[data-key=back]");
  else turn("next", slide, NEXT);
});

// A drag that ends near the step's ε is its action, and leads to the exact answer there.
addEventListener("change", ({ target }) => {
  const slide = target.closest(".slide"), aim = Number(slide?.querySelector("[data-target]")?.dataset.target);
  if (!target.matches(".epsilon") || Number.isNaN(aim)) return;
  const now = () => Number(slide.querySelector(".tools .value").textContent), reached = now();
  const start = Number(slide.querySelector(".home").textContent.split(" ").pop());
  if (Math.abs(aim - reached) > NEAR * Math.abs(aim - start)) return;
  slide.querySelector(".home").click();
  turn("next", slide, NEXT);
});
