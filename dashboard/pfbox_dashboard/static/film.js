// Redraws the first screen from what film.py made, with no server. The live page (projector.js)
// and the exported file (handout.js) each put their own controls in front of it.

const FARTHEST = 0.3; // of an axis: a point that would move further is another point
const FEW = 8; // points; so short a row, such as a rule or a bound, may move any distance
const MOST_PAIRS = 1e6;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// As `querySelector`, but into shadow roots too, the shallowest first.
function find(root, selector) {
  const trees = [root.shadowRoot ?? root];
  for (const tree of trees) {
    const found = tree.querySelector(selector);
    if (found) return found;
    for (const part of tree.querySelectorAll("div")) if (part.shadowRoot) trees.push(part.shadowRoot);
  }
  return null;
}

const gaps = (row) => row.x.flatMap((x, i) => (x === null || row.y[i] === null ? [i] : []));

// For each point of `row`, the nearest on the outline `other`.
function nearest(row, other, [width, height]) {
  const x = [...row.x], y = [...row.y];
  row.x.forEach((px, i) => {
    const py = row.y[i];
    let least = Infinity;
    for (let j = 1; j < other.x.length && px !== null && py !== null; j++) {
      const ax = other.x[j - 1], ay = other.y[j - 1], bx = other.x[j], by = other.y[j];
      if (ax === null || ay === null || bx === null || by === null) continue;
      const dx = (bx - ax) / width, dy = (by - ay) / height, ex = (px - ax) / width, ey = (py - ay) / height;
      const along = Math.min(1, Math.max(0, (dx * ex + dy * ey) / (dx * dx + dy * dy) || 0));
      const distance = (ex - along * dx) ** 2 + (ey - along * dy) ** 2;
      if (distance < least) [least, x[i], y[i]] = [distance, ax + along * (bx - ax), ay + along * (by - ay)];
    }
  });
  return { x, y };
}

// Two rows with the same number of points, which lead from `row` to `other`; or null.
function path(glyph, row, other, spans) {
  const [own, others] = [gaps(row), gaps(other)];
  if (row.x.length === other.x.length && String(own) === String(others)) {
    const close = (axis, span) => row[axis].every((at, i) => Math.abs(at - other[axis][i]) < FARTHEST * span);
    if (row.x.length <= FEW || (close("x", spans[0]) && close("y", spans[1]))) return [row, other];
  }
  const outlines = (glyph === "area" || glyph === "curve") && own.length === others.length;
  if (!outlines || row.x.length * other.x.length > MOST_PAIRS) return null;
  return row.x.length >= other.x.length ? [row, nearest(row, other, spans)] : [nearest(other, row, spans), other];
}

// The rows of `frame`, a `share` of the way to their namesakes in `next`. One with none stays put.
function moved(glyph, frame, next, share) {
  const rows = frame.rows[glyph];
  if (!share || frame.axes !== next.axes) return rows;
  const namesakes = (row, among) => among.filter(({ style }) => String(style.name) === String(row.style.name));
  return rows.map((row) => {
    row.paths ??= new Map();
    if (!row.paths.has(next)) {
      const [ours, theirs] = [namesakes(row, rows), namesakes(row, next.rows[glyph])];
      const other = ours.length === theirs.length && theirs[ours.indexOf(row)];
      row.paths.set(next, other && path(glyph, row, other, frame.spans));
    }
    const ends = row.paths.get(next);
    const mix = (axis) => ends[0][axis].map((at, i) => (at === null ? null : at + share * (ends[1][axis][i] - at)));
    return ends ? { style: row.style, x: mix("x"), y: mix("y") } : row;
  });
}

// Works out every path in spare moments, so that a drag does not stumble at each new frame.
async function rehearse(film, wanted) {
  for (const frames of Object.values(film.plots)) {
    for (let k = 1; k < frames.length && wanted(); k++) {
      await new Promise((done) => (window.requestIdleCallback ?? setTimeout)(done));
      const [before, after] = frames.slice(k - 1);
      for (const glyph in before.rows) [moved(glyph, before, after, 0.5), moved(glyph, after, before, 0.5)];
    }
  }
}

// The data of a glyph's source, as live.py lays it out.
function columns(glyph, rows, logs, keys) {
  const data = Object.fromEntries(keys.map((key) => [key, []]));
  for (const row of rows) {
    const [x, y] = [row.x, row.y].map((places, axis) => places.map((at) => (at === null ? NaN : logs[axis] ? 10 ** at : at)));
    if (glyph === "area" || glyph === "curve") {
      for (const [key, value] of Object.entries({ ...row.style, xs: x, ys: y })) data[key].push(value);
    } else {
      for (const [key, value] of Object.entries({ ...row.style, x, y })) {
        x.forEach((_, i) => data[key].push(Array.isArray(value) ? value[i] : value));
      }
    }
  }
  return data;
}

// Lays frames over the cards within `root`, and keeps what lies under them up to date for `lift`.
class Screen {
  #root;
  #figureOf;
  #steady;
  #sources = new Map(); // each with what lies under it, and what lies over it
  #covers = new Map();
  #texts = new Map(); // the elements that covers take the place of, once found

  // If `steady`, a key keeps its height, or every plot would be laid out again in mid-drag.
  constructor(root, figureOf, steady = false) {
    [this.#root, this.#figureOf, this.#steady] = [root, figureOf, steady];
  }

  // The preview at one stop of the slider.
  preview(film, stop, note) {
    const { radii } = film, epsilon = film.stops[stop];
    const after = Math.max(1, radii.findIndex((radius) => radius >= epsilon));
    const share = (epsilon - radii[after - 1]) / (radii[after] - radii[after - 1]);
    const [near, far] = share < 0.5 ? [after - 1, after] : [after, after - 1];
    for (const [name, frames] of Object.entries(film.plots)) {
      const drawn = this.draw(name, frames[near], frames[far], Math.min(share, 1 - share));
      this.#edit(name, ".title", drawn ? "preview" : "out of date", (cover, mark) => {
        for (const badge of cover.querySelectorAll(".badge")) badge.remove();
        cover.querySelector(".title").insertAdjacentHTML("beforeend", `<span class="badge">${mark}</span>`);
      });
    }
    this.#edit("headline", ".answer", film.answers[stop], (cover, answer) => {
      cover.querySelector(".title").outerHTML = film.title;
      cover.querySelector(".answer").outerHTML = answer;
      // What is said of the last exact answer keeps its room, dimmed, so that nothing moves.
      cover.querySelector(".warnings")?.classList.remove("exact");
      cover.querySelector(".requirements")?.classList.add("waiting");
    });
    this.#edit("cost", ".note", note, (cover) => (cover.querySelector(".note").textContent = note));
  }

  // Returns false, and leaves the plot as it lies, if the frame is for other axes.
  draw(name, frame, next = frame, share = 0) {
    const figure = this.#figureOf(name);
    if (figure?.x_scale.name !== frame.axes) return false;
    Object.keys(frame.rows).forEach((glyph, number) => {
      const source = figure.renderers[number].data_source;
      const data = columns(glyph, moved(glyph, frame, next, share), frame.logs, source.columns());
      if (data.name.length || source.get_length()) this.#lay(source, data);
    });
    this.#edit(name, ".keys", frame.legend, (cover, legend) => (cover.innerHTML = legend));
    return true;
  }

  lift() {
    const sources = [...this.#sources];
    this.#sources.clear();
    for (const [source, { under, hold }] of sources) {
      source.properties.data.change.disconnect(hold);
      source.setv({ data: under }, { sync: false, check_eq: false });
    }
    for (const { original, cover } of this.#covers.values()) {
      cover.remove();
      Object.assign(original.style, { display: "", opacity: "" });
      original.inert = false;
    }
    this.#covers.clear();
  }

  #lay(source, data) {
    if (!this.#sources.has(source)) {
      // The server's late answer to an earlier ε must not show through.
      const layers = { under: source.data };
      layers.hold = () => {
        if (source.data === layers.over) return;
        layers.under = source.data;
        queueMicrotask(() => this.#sources.has(source) && this.#lay(source, layers.over));
      };
      source.properties.data.change.connect(layers.hold);
      this.#sources.set(source, layers);
    }
    this.#sources.get(source).over = data;
    source.setv({ data }, { sync: false, check_eq: false });
  }

  // Has `write` change a copy that takes the place of the text around `selector` in a card.
  #edit(card, selector, content, write) {
    let found = this.#covers.get(card + selector);
    if (!found?.cover.isConnected) {
      let original = this.#texts.get(card + selector);
      if (!original?.isConnected) {
        const within = find(this.#root, ["headline", "cost"].includes(card) ? `.${card}` : `.plot.${card}`);
        this.#texts.set(card + selector, (original = within && find(within, selector)?.parentElement));
      }
      if (!original) return;
      this.#covers.set(card + selector, (found = { original, cover: original.cloneNode(true) }));
      original.after(found.cover);
      if (this.#steady && selector === ".keys") {
        original.inert = true;
        original.style.opacity = 0;
        Object.assign(found.cover.style, { position: "absolute", inset: 0, overflow: "hidden" });
      } else original.style.display = "none";
    }
    if (found.content !== content) write(found.cover, (found.content = content));
  }
}
