// The browser's half of projector.py. While the hand holds the slider of ε, the film answers it and
// the server hears nothing. The film stays up until the server has drawn its own answer.

const REST = 500; // milliseconds; a hand that stops for so long wants the exact answer
const PREVIEW = 150; // the server has first to send the preview of a control
const PATIENCE = 1500;
const NOTE = "The exact answer follows when the slider rests.";
const CONTROLS = ["value", "active", "clicks"];
const AIMING = ["tap", "pan"];

export function render({ model, view }) {
  const page = view.model.document;
  const tagged = (tag) => [...page.all_models].find((part) => part.tags?.includes(tag));
  const [slider, box] = [tagged("epsilon slider"), tagged("epsilon box")];
  if (!slider || !box) return;
  // By its view: a figure is replaced when an axis turns logarithmic, and the old model lingers.
  const plots = {};
  const figureOf = (name) => {
    if (!plots[name]?.el.isConnected) plots[name] = Bokeh.index.query_one((each) => each.model.name === name);
    return plots[name]?.model;
  };
  const screen = new Screen(view.parent.el, figureOf, true);

  let film = null;
  let held = false; // by a pointer or a key
  let up = false; // whether the film is on screen
  let ahead = false; // whether the server has yet to hear of the slider's value
  let released = 0; // how many values it has been told of
  let asked = 0; // how many times another control has been used
  let timer, asking, overdue, sending, lost;

  const usable = () => film && model.answered === asked && slider.end === film.stops.at(-1);
  const stop = () => Math.round((slider.value / slider.end) * (film.stops.length - 1));
  const written = () => String(+slider.value.toPrecision(10));
  const fillBox = () => box.setv({ value: written() }, { sync: false });
  const report = () => (document.body.dataset.film = up ? "up" : usable() ? "ready" : "none");

  const lift = () => {
    screen.lift();
    up = false;
    report();
  };

  const connect = (syncable) => slider.setv({ syncable }, { sync: false });

  const send = () => {
    clearTimeout(timer);
    if (!ahead) return;
    ahead = false;
    model.send_msg({ epsilon: +written(), released: ++released });
    const before = slider.syncable;
    connect(true);
    sending = true;
    slider.setv({ value: slider.value }, { check_eq: false });
    sending = false;
    connect(before);
  };

  slider.properties.value.change.connect(() => {
    if (sending) return;
    if (!(held && usable())) {
      // The server moved it, or there is no film, and the change goes to the server as any other.
      connect(true);
      if (up || held) fillBox();
      ahead = false;
      return lift();
    }
    connect(false);
    ahead = up = true;
    screen.preview(film, stop(), `ε = ${written()}. ${NOTE}`);
    fillBox();
    report();
    clearTimeout(timer);
    timer = setTimeout(send, REST);
  });
  box.properties.value.change.connect(() => held && up && queueMicrotask(fillBox));

  const grip = (event) => {
    held = event.composedPath().includes(Bokeh.index.find_one(slider)?.el);
    if (!held) letGo();
  };
  const letGo = () => {
    held = false;
    send();
    connect(true);
  };
  for (const name of ["pointerdown", "keydown"]) addEventListener(name, grip, true);
  for (const name of ["pointerup", "pointercancel", "keyup"]) addEventListener(name, letGo, true);
  addEventListener("blur", letGo);

  // Any other control may make the film wrong, so it is not used until the server has seen to that.
  // Until then the old answer is dimmed, and the whole page is if the server stays silent.
  let headline;
  const doubt = (pending) => (headline ??= find(view.parent.el, ".headline"))?.toggleAttribute("data-pending", pending);
  const ask = () => {
    asking = null;
    if (lost) return; // a dialog says so
    model.asked = asked;
    overdue ??= setTimeout(() => document.body.classList.add("waiting"), PATIENCE);
  };
  page.on_change((event) => {
    if (!event.sync || (event.model === slider && (sending || (held && usable())))) return;
    const { event_name: name, origin } = event.msg_data ?? {};
    if (!(name ? origin !== view.model && name !== "document_ready" : CONTROLS.includes(event.attr))) return;
    asked += 1;
    if (name ? AIMING.includes(name) : event.attr === "value" && !event.model.css_classes?.includes("step")) doubt(true);
    report();
    asking ??= setTimeout(ask, PREVIEW);
  });
  page.on_event("connection_lost", () => (lost = true));
  model.on("answered", () => {
    clearTimeout(overdue);
    overdue = null;
    document.body.classList.remove("waiting");
    if (model.answered === asked) doubt(false);
    else if (!asking) ask();
    report();
  });
  model.on("settled", () => {
    const [epsilon, heard] = model.settled;
    if (held || ahead || heard !== released || Math.abs(slider.value - epsilon) < 1e-9 * slider.end) return;
    slider.setv({ value: epsilon }, { sync: false });
  });
  model.on("drawn", () => up && !ahead && model.drawn === released && lift());

  const load = async () => {
    const text = model.film;
    film = null;
    send();
    connect(true);
    lift();
    const loaded = text && (await unpack(text));
    if (text === model.film) film = loaded || null;
    report();
    if (loaded) rehearse(loaded, () => film === loaded);
  };
  model.on("film", load);
  load();
}
