// Shows only what a lesson's step is about, and points at its control. It marks Panel's components
// with attributes that focus.css acts on, so no view needs to know of lessons.

const focusSheet = new CSSStyleSheet();
focusSheet.replaceSync(FOCUS_CSS);

const holderOf = (part) => part.getRootNode().host;
const lineage = (part) => (part ? [part, ...lineage(holderOf(part))] : []);
const isVisible = (part) => part.getClientRects().length > 0;

// The components under an element, through every shadow root but those of the plots.
function partsIn(root) {
  const hosts = [...(root?.querySelectorAll("*") ?? [])].filter((x) => x.shadowRoot && !x.matches(".bk-Plot"));
  return hosts.flatMap((host) => [host, ...partsIn(host.shadowRoot)]);
}

// What makes up the control that lessons/focus.py names. The last of them gets the ring.
function controlNamed(control, parts) {
  const [name, detail] = control.split(":");
  const classed = (word) => parts.filter((x) => x.classList.contains(word) && !x.matches(".plot"));
  const inside = (word, selector) => classed(word).flatMap((x) => [...x.shadowRoot.querySelectorAll(selector)]);
  switch (name) {
    case "tab":
      return inside("tabs", "button").filter((x) => x.textContent.trim().toLowerCase() === detail);
    case "field":
      return inside("editor", `[data-field="${CSS.escape(detail)}"]`).slice(0, 1).map((x) => x.closest(".line") ?? x);
    case "dial":
      return classed(`range${detail}`).map(holderOf);
    case "chooser":
      return [...classed("inputs"), ...classed("input")].filter((x) => x.style.display !== "none" && isVisible(x));
    case "direction":
    case "step":
      return classed(name).map(holderOf);
    default:
      return classed(name);
  }
}

// The first plot gets the most room. The answer and the others share a column beside it.
function gridOf(plots, hasAnswer, hasControls) {
  const [main, ...rest] = plots.map((_, number) => `plot${number}`);
  const isWide = plots.length === 1 && !plots[0].matches(".lines, .editor"); // it needs no height
  const left = [...(hasAnswer ? ["answer"] : []), ...rest];
  let rows = left.map((area) => [area, main ?? area]);
  if (!left.length || (hasAnswer && isWide)) rows = [...left.map((area) => [area, area]), [main, main]];
  const height = ([area]) => (area === "answer" && rows.length > 1 ? "max-content" : "minmax(150px, 1fr)");
  const lines = rows.map((row) => `"${hasControls ? "controls " : ""}${row.join(" ")}" ${height(row)}`);
  const columns = rest.length ? "minmax(430px, 1fr) minmax(0, 1.1fr)" : "clamp(400px, 33vw, 520px) minmax(0, 1fr)";
  return `${lines.join(" ")} / ${hasControls ? "240px " : ""}${columns}`;
}

// Hide all in `box` but `kept` and what holds them.
function keepOnly(marks, box, kept, parts) {
  const holders = new Set([box, ...kept.flatMap((part) => lineage(part).slice(1))]);
  for (const part of parts) {
    const lies = lineage(holderOf(part));
    if (!lies.includes(box) || !holders.has(lies[0]) || lies.some((x) => kept.includes(x))) continue;
    if (!holders.has(part) && !kept.includes(part)) marks.push([part, "hidden"]);
  }
}

function narrowed(focus, view, side, controls) {
  const marks = [], parts = [...view, ...side];
  const having = (selector) => parts.filter((x) => x.shadowRoot.querySelector(selector));
  const needed = new Set(controls.flatMap(lineage));
  // Beside a control, the side keeps the words on the study, which input is meant, and any refusal.
  const context = having(".about, .formula").filter((x) => !lineage(x).some((y) => controls.includes(y)));
  const isOfInput = focus.controls.some((name) => /^(dial|factor|chooser)/.test(name));
  const choosers = isOfInput ? side.filter((x) => x.matches(".inputs, .input")) : [];
  const about = context.filter((x) => side.includes(x) && (isOfInput || holderOf(x).matches(".controls")));
  const kept = [...controls, ...choosers, ...having("p.error")];
  if (side.length) keepOnly(marks, side[0], [...kept, ...about], side);
  marks.push(...about.map((x) => [x, "context"]));

  const cardOf = (name) => view.find((x) => x.matches({ answer: ".headline", form: ".editor" }[name] ?? `.plot.${name}`));
  const plots = focus.plots.filter((name) => name !== "answer").map(cardOf).filter(Boolean);
  const answer = focus.plots.includes("answer") ? cardOf("answer") : undefined;
  const panel = view.find((x) => x.matches(".card:not(.plot, .headline)") && needed.has(x));
  const cards = [...plots, answer, panel].filter(Boolean);
  const grid = cards.length && lineage(cards[0]).findLast((x) => x.matches(".grid"));
  if (!grid) return marks;
  keepOnly(marks, grid, cards, view);
  if (panel) keepOnly(marks, panel, kept, view);
  for (const card of cards) {
    const between = lineage(card).slice(1, lineage(card).indexOf(grid));
    marks.push(...between.map((x) => [x, "flat"]));
    marks.push([card, card === answer ? "answer" : card === panel ? "controls" : `plot${plots.indexOf(card)}`]);
    if (needed.has(card)) marks.push([card, "first"]);
  }
  const tools = [...view.filter((x) => x.matches(".switch")), ...controlNamed("step", view)];
  marks.push(...tools.filter((x) => !needed.has(x)).map((x) => [x, "hidden"]), [grid, "grid"]);
  document.documentElement.style.setProperty("--lesson-grid", gridOf(plots, Boolean(answer), Boolean(panel)));
  return marks;
}

class LessonFocus extends HTMLElement {
  static observedAttributes = ["data-focus", "data-step"];
  marked = new Map();

  // Views and controls are drawn late, in shadow roots that no one observer sees. So look again.
  connectedCallback() {
    this.timer = setInterval(() => this.look(), 200);
  }

  disconnectedCallback() {
    clearInterval(this.timer);
    this.mark([]);
  }

  attributeChangedCallback() {
    queueMicrotask(() => this.isConnected && this.look());
  }

  look() {
    const focus = JSON.parse(this.dataset.focus), lesson = this.parentNode, { stage } = lesson.dataset;
    const aside = document.querySelector("aside"), header = partsIn(document.querySelector("header nav"));
    const view = partsIn(document.getElementById(`view-${focus.view}`));
    const side = aside.querySelector(".shown") ? partsIn(aside) : [];
    const parts = [...header, ...view, ...side];
    const found = focus.controls.map((name) => controlNamed(name, parts));
    const controls = found.flat(), marks = focus.narrow ? narrowed(focus, view, side, controls) : [];
    if (focus.narrow) marks.push([aside, controls.some((x) => side.includes(x)) ? "docked" : "empty"]);
    const pointed = stage === "act" ? found.flatMap((all) => all.slice(-1)) : [];
    this.mark([...marks, ...pointed.map((x) => [x, "pointed"])]);

    const isFolded = focus.controls.some((name) => /^(search|cov|max_evaluations)$/.test(name));
    const unfold = side.map((x) => x.shadowRoot.querySelector("button")).find((x) => /▸/.test(x?.textContent));
    if (isFolded && unfold && this.unfolded !== this.dataset.step) {
      this.unfolded = this.dataset.step;
      unfold.click();
    }
    // In a drag the browser may know of a preview before the server does.
    const answers = view.flatMap((x) => [...x.shadowRoot.querySelectorAll(".answer[data-status]")]);
    this.toggleAttribute("data-moving", answers.some((x) => x.dataset.status === "preview"));
    this.holdHeight(lesson);
    this.bringIntoView(lesson, stage, pointed.find(isVisible), side);
  }

  // Within a step the strip never shrinks, or the slider would move from under the hand.
  holdHeight(lesson) {
    const { style } = document.documentElement, now = `${this.dataset.step} ${innerWidth}`;
    if (this.held !== now) style.removeProperty("--lesson-height");
    this.held = now;
    style.setProperty("--lesson-height", `${lesson.getBoundingClientRect().height}px`);
  }

  // Once for each stage of a step, so that the reader can scroll away.
  bringIntoView(lesson, stage, control, side) {
    const now = `${this.dataset.step} ${stage}`;
    if (this.seen === now || (stage === "act" && !control)) return;
    this.seen = now;
    const isAside = side.includes(control);
    if (isAside) dispatchEvent(new CustomEvent("pfbox-show", { detail: control }));
    requestAnimationFrame(() => {
      lesson.querySelector({ predict: ".read", act: ".do", done: ".guesses, .do" }[stage]).scrollIntoView();
      if (!isAside) control?.scrollIntoView({ block: "nearest" });
    });
  }

  mark(marks) {
    const now = new Map();
    for (const [part, word] of marks) now.set(part, `${now.get(part) ?? ""} ${word}`);
    for (const part of this.marked.keys()) if (!now.has(part)) delete part.dataset.lesson;
    for (const [part, words] of now) {
      const root = part.getRootNode();
      if (!root.adoptedStyleSheets.includes(focusSheet)) root.adoptedStyleSheets.push(focusSheet);
      if (part.dataset.lesson !== words) part.dataset.lesson = words;
    }
    this.marked = now;
  }
}

if (!customElements.get("lesson-focus")) customElements.define("lesson-focus", LessonFocus);
