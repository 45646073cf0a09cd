// The browser's half of sheet.py. It also keeps the visitor's work in the tab's own storage.

// What the server last confirmed, and the edits sent since, which a new page sends again.
const memory = {
  read() {
    try {
      return JSON.parse(sessionStorage.getItem("pfbox")) ?? {};
    } catch {
      return {};
    }
  },
  write({ kept = null, edits = [], count = 0 }) {
    try {
      if (kept || edits.length) sessionStorage.setItem("pfbox", JSON.stringify({ kept, edits, count }));
      else sessionStorage.removeItem("pfbox");
      return true;
    } catch {
      return false; // storage is switched off or full
    }
  },
};

function numbered(edit) {
  const now = memory.read();
  const number = (window.pfboxEdits = Math.max(window.pfboxEdits ?? 0, now.count ?? 0) + 1);
  memory.write({ ...now, edits: [...(now.edits ?? []), { ...edit, number }], count: number });
  return { ...edit, number };
}

const keyOf = (node) => node.dataset?.key ?? node.nodeName;

function morph(parent, wanted) {
  const old = new Map();
  for (const node of parent.childNodes) {
    if (!old.has(keyOf(node))) old.set(keyOf(node), []);
    old.get(keyOf(node)).push(node);
  }
  const nodes = [...wanted.childNodes].map((node) => {
    const twin = old.get(keyOf(node))?.shift();
    if (twin) update(twin, node);
    return twin ?? node;
  });
  for (const node of [...old.values()].flat()) node.remove();
  // Moving an element takes its focus away, so everything else moves round the one that has it.
  let next = null;
  for (const node of nodes.reverse()) {
    const placed = node.parentNode === parent && (node.nextSibling === next || node.matches?.(":focus-within"));
    if (!placed) parent.insertBefore(node, next);
    next = node;
  }
}

function update(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  // Text that also set another field, as a nominal does its tolerance, gives way when that changes.
  const { value: before, also } = node.dataset;
  for (const { name } of [...node.attributes]) {
    if (name !== "open" && !wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  morph(node, wanted);
  if ((node.dataset.value !== before || node.dataset.also !== also) && !node.typing) fill(node);
}

function fill(field) {
  if ("address" in field.dataset) field.value = location.origin + location.pathname + field.dataset.value;
  else if (field.type === "checkbox") field.checked = field.dataset.value === "true";
  else if (field.value.trim() !== field.dataset.value || !field.matches(":focus")) field.value = field.dataset.value;
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(blob) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function asPng(svg) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 3 * image.width, height: 3 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

// One byte past the limit is enough for the server to refuse the file.
function upload({ files: [file], dataset }, send) {
  const reader = new FileReader();
  reader.onload = () => send({ action: "open", field: file.name, value: reader.result.split("base64,")[1] ?? "" });
  reader.readAsDataURL(file.slice(0, Number(dataset.limit) + 1));
}

// The page-wide duties of the one sheet that holds the toolbar.
function servePage(el, send) {
  const arrive = (fresh) => {
    const { kept = null, edits = [] } = fresh ? memory.read() : {};
    window.pfboxLink = location.hash.length > 1;
    send({ action: "arrive", link: location.hash.slice(0, 40_000), kept, edits });
  };
  arrive(true);
  addEventListener("hashchange", () => arrive(false));

  addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
    const target = event.composedPath()[0];
    const key = event.key.toLowerCase();
    const action = { s: "save", o: "choose", z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
    // While text is being typed, undo belongs to the field.
    const inText = target.matches("textarea, input") && (target.typing || !target.dataset.action);
    if (!action || (inText && "zy".includes(key))) return;
    event.preventDefault();
    dispatchEvent(new Event("pfbox-commit"));
    el.querySelector(`[data-action=${action}]`).click();
  });

  Bokeh.documents[0].on_event("connection_lost", () => {
    dispatchEvent(new Event("pfbox-commit"));
    const dialog = el.querySelector(".lost");
    if (dialog.open) return;
    dialog.oncancel = (event) => event.preventDefault();
    dialog.showModal();
    // Only the headers of a small file: asking for the page would start a session each time.
    const probe = document.querySelector("script[src*=bokeh]").src;
    const retry = () =>
      fetch(probe, { method: "HEAD", cache: "no-store" })
        .then((reply) => (reply.ok ? location.reload() : Promise.reject()))
        .catch(() => setTimeout(retry, 2000));
    setTimeout(retry, 1000);
  });
}

export function render({ model, el }) {
  const send = (message) => model.send_msg(message);
  const focused = () => el.getRootNode().activeElement;
  let wasBlank = false;
  let wanted = null; // a field to focus as soon as it is there

  const find = (field, action) =>
    [...el.querySelectorAll("[data-field]")].find(
      ({ dataset }) => dataset.field === field && (!action || dataset.action === action),
    );

  const focus = () => {
    const field = wanted && find(wanted.field, wanted.action);
    field?.focus();
    if (!field?.matches(":focus")) return; // it may be hidden until the next markup
    wanted = null;
    field.select?.();
  };

  const draw = () => {
    const before = focused();
    const place = before?.closest("[data-key]")?.parentNode;
    const template = Object.assign(document.createElement("template"), { innerHTML: model.markup });
    template.content.querySelectorAll("[data-value]").forEach(fill);
    morph(el, template.content);
    for (const dialog of el.querySelectorAll("dialog[data-modal]:not([open])")) {
      if (!dialog.shown) dialog.showModal();
      dialog.shown = true;
    }
    if (before && !before.isConnected && !focused()) {
      // Keep the keyboard where it was: on the same control in its new place, or close by.
      const { action, field = "" } = before.dataset;
      const same = [...el.querySelectorAll("[data-action=retype]")].find(
        (x) => action === "retype" && x.dataset.field.split(".").pop() === field.split(".").pop(),
      );
      (same ?? place?.closest("section")?.querySelector("[data-action=add], .primary"))?.focus();
    }
    const start = el.querySelector("[data-start]"); // of a blank study
    if (start && !wasBlank) requestAnimationFrame(() => start.focus());
    wasBlank = Boolean(start);
    focus();
  };

  const report = (control) => {
    const { action, field = "" } = control.dataset;
    clearTimeout(control.timer);
    control.typing = false;
    let value = control.type === "checkbox" ? String(control.checked) : control.value;
    if (control.closest(".joined")) {
      value = [...control.closest(".joined").querySelectorAll("select")].map((x) => x.value).join(", ");
    }
    const names = control.closest("[data-names]")?.dataset.names.split(" ") ?? [];
    const message = { action, field, value, names };
    const isEdit = control.closest("[data-edits]") && !("passing" in control.dataset);
    send(isEdit ? numbered(message) : message);
  };

  el.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-action]");
    if (target.matches("dialog[data-modal]")) target.close(); // its backdrop
    if (!button) return;
    button.closest("[popover]")?.hidePopover();
    if (button.dataset.action === "choose") el.querySelector("[type=file]").click();
    else if (button.dataset.action === "copy") commands.copy();
    else report(button);
  });
  el.addEventListener("input", ({ target }) => {
    if (!target.matches("textarea, input:not([type=checkbox], [type=file])")) return;
    target.typing = true;
    clearTimeout(target.timer);
    if (target.dataset.live) target.timer = setTimeout(() => report(target), Number(target.dataset.live));
  });
  el.addEventListener("change", ({ target }) => {
    if (target.type === "file") {
      if (target.files.length) upload(target, send);
      target.value = "";
    } else if (target.matches("select, [type=checkbox]") || target.typing) report(target);
  });
  el.addEventListener("focusout", ({ target }) => target.typing && report(target));
  el.addEventListener("keydown", (event) => {
    const field = event.target;
    if (event.key === "Enter" && field.matches(".expression, .meaning") && !event.shiftKey) {
      event.preventDefault();
      report(field);
    } else if (event.key === "Escape" && field.typing) {
      clearTimeout(field.timer);
      field.typing = false;
      field.value = field.dataset.value;
    }
  });
  el.addEventListener("close", ({ target }) => "modal" in target.dataset && send({ action: "close" }), true);
  for (const name of ["beforeunload", "pagehide", "pfbox-commit"]) {
    addEventListener(name, () => el.isConnected && focused()?.typing && report(focused()));
  }

  const commands = {
    focus(field) {
      wanted = field;
      focus();
    },
    keep({ kept, received }) {
      const now = memory.read();
      const stored = memory.write({ ...now, kept, edits: now.edits?.filter((edit) => edit.number > received) });
      if (!stored && !window.pfboxWarned) send({ action: "unkept" });
      window.pfboxWarned ||= !stored;
    },
    arrived() {
      document.body.classList.remove("restoring");
      // The address would otherwise go on promising a study that has since been edited.
      if (window.pfboxLink) history.replaceState(null, "", location.pathname + location.search);
    },
    async save({ name, text }) {
      save(name, name.endsWith(".png") ? await asPng(text) : new Blob([text]));
    },
    async copy() {
      const source = el.querySelector("dialog[open] .source");
      source.select();
      // There is no clipboard object on plain HTTP, which is how a class is often served.
      const copied = await (navigator.clipboard?.writeText(source.value).then(() => true, () => false) ??
        document.execCommand("copy"));
      el.querySelector("dialog[open] [data-action=copy]").textContent = copied ? "Copied" : "Press Ctrl+C";
    },
  };

  model.on("msg:custom", (message) => commands[message.command](message));
  model.on("markup", draw);
  draw();
  if (el.querySelector("[data-toolbar]") && !window.pfboxServed) {
    window.pfboxServed = true;
    servePage(el, send);
  }
}
