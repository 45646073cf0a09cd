// The controls of the exported page. It follows film.js, and its data come from handout.py.

const PAUSE = 450; // milliseconds on each step
const slides = [...document.querySelectorAll(".slide")];

async function start(slide) {
  const { epsilon, film, basis, figures, spoken, counts, steps, start: first } = await unpack(slide.dataset.packed);
  const plots = {};
  for (const [name, item] of Object.entries(figures)) {
    const holder = slide.querySelector(`.plot.${name} > .figure`).appendChild(document.createElement("div"));
    [plots[name]] = [...(await Bokeh.embed.embed_item(item, holder)).roots].map((view) => view.model);
  }
  const screen = new Screen(slide.querySelector(".cards"), (name) => plots[name]);
  const part = (name) => slide.querySelector(`.cards .${name}`);
  const [slider, stepper, play] = ["epsilon", "steps", "play"].map(part);
  let clock = null;

  const pause = () => {
    clock = clearInterval(clock);
    if (play) play.textContent = "Play";
  };
  const tell = (value) => (part("value").textContent = slider.ariaValueText = String(value));
  // The analysed run, as the slide opens on it.
  const home = () => {
    screen.lift();
    if (stepper) stepper.value = first == null ? counts.length : Math.max(0, counts.findLastIndex((n) => n <= first));
    if (!slider) return;
    slider.value = Math.round((epsilon / film.stops.at(-1)) * slider.max);
    tell(epsilon);
  };

  if (slider) {
    Object.assign(slider, { max: film.stops.length - 1, disabled: false });
    slider.addEventListener("input", () => {
      const value = film.stops[slider.valueAsNumber];
      pause();
      if (value === epsilon) return home();
      screen.preview(film, slider.valueAsNumber, `ε = ${value}, ${basis}.`);
      tell(value);
    });
    const speak = () => {
      const exact = part("value").textContent === String(epsilon);
      document.getElementById("spoken").textContent = spoken[exact ? 0 : 1 + slider.valueAsNumber];
    };
    slider.addEventListener("change", speak);
    part("home").addEventListener("click", () => [pause, home, speak].forEach((act) => act()));
  }

  if (stepper) {
    // Only the analysed run has lines of its own, so a step leads back to its ε.
    const go = (place) => {
      home();
      stepper.value = place;
      const frame = Math.min(place, counts.length - 1);
      stepper.ariaValueText = String(counts[frame]);
      if (place < counts.length || first != null) for (const name in steps) screen.draw(name, steps[name][frame]);
    };
    const step = () => {
      go((stepper.valueAsNumber + 1) % (counts.length + 1));
      if (stepper.valueAsNumber === counts.length) pause();
    };
    Object.assign(stepper, { max: counts.length, disabled: false });
    stepper.addEventListener("input", () => go(stepper.valueAsNumber));
    part("step").addEventListener("click", step);
    play.addEventListener("click", () => {
      if (clock) return pause();
      [clock, play.textContent] = [setInterval(step, PAUSE), "Pause"];
      step();
    });
  }
  home();
  slide.dataset.ready = "true";
}

let place = 0;
function show(number) {
  if (!slides[number]) return;
  place = number;
  slides.forEach((slide, own) => (slide.hidden = own !== number));
  slides[number].started ??= start(slides[number]);
  if (slides.length < 2) return;
  document.getElementById("place").textContent = `${number + 1} of ${slides.length}`;
  document.getElementById("back").ariaDisabled = String(number === 0);
  document.getElementById("next").ariaDisabled = String(number === slides.length - 1);
}
document.getElementById("back")?.addEventListener("click", () => show(place - 1));
document.getElementById("next")?.addEventListener("click", () => show(place + 1));
addEventListener("pointerover", ({ target }) => {
  const explained = target.closest?.("[data-tip]");
  if (explained) explained.title = explained.dataset.tip;
});
show(0);
