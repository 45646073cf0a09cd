// A link or a reload is about to replace the opening example, so do not show its numbers meanwhile.
try {
  if (location.hash.length > 1 || sessionStorage.getItem("pfbox")) document.body.classList.add("restoring");
} catch {
  // Storage is forbidden, so there is nothing to restore.
}

// One tooltip serves the whole page. It shows an element's `data-tip` or its `--tip` style, as text.
(() => {
  const tip = document.getElementById("tip");
  let timer, owner;

  const textOf = (element) => {
    const style = element.style?.getPropertyValue("--tip");
    return element.dataset?.tip ?? (style ? JSON.parse(style) : undefined);
  };

  const hide = () => {
    clearTimeout(timer);
    tip.hidden = true;
  };

  const show = (element) => {
    const box = element.getBoundingClientRect();
    if (!box.width) return;
    tip.textContent = textOf(element);
    tip.hidden = false;
    // Beside the controls, so that it never covers the next one; elsewhere below the element.
    const side = document.querySelector("aside").getBoundingClientRect();
    const beside = box.right <= side.right && box.top >= side.top && side.right < innerWidth / 2;
    const below = box.bottom + 6 + tip.offsetHeight < innerHeight;
    const left = beside ? side.right + 6 : box.left;
    const top = beside ? box.top : below ? box.bottom + 6 : box.top - 6 - tip.offsetHeight;
    tip.style.left = `${Math.max(0, Math.min(left, innerWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${Math.max(0, Math.min(top, innerHeight - tip.offsetHeight - 8))}px`;
  };

  const consider = (element) => {
    if (element === owner) return;
    hide();
    owner = element;
    if (element) timer = setTimeout(() => show(element), 600);
  };

  // Not `pointerover` or `focusin`: a move within one shadow tree never reaches the window.
  addEventListener("pointermove", (event) => {
    if (!event.buttons) consider(event.composedPath().find(textOf));
  });
  addEventListener("keyup", (event) => {
    if (event.key !== "Tab") return;
    const [focused] = event.composedPath(), explained = event.composedPath().find(textOf);
    consider(explained);
    if (explained) focused.ariaDescription = textOf(explained);
  });
  // A finger cannot hover, so it taps the words or the label that it wants explained.
  addEventListener("pointerup", (event) => {
    const path = event.composedPath(), explained = path.find(textOf);
    const isControl = path.some((node) => node.matches?.("button, input, select, textarea, .noUi-target"));
    if (event.pointerType === "touch" && explained && !isControl) show(explained);
  });
  for (const name of ["pointerdown", "keydown", "wheel"]) addEventListener(name, hide, true);
})();

// On a phone the controls are a drawer. The event "pfbox-show" opens it at the element in `detail`.
(() => {
  const button = document.getElementById("drawer");
  button.addEventListener("click", () => {
    button.ariaExpanded = String(button.ariaExpanded !== "true");
    button.parentNode.scrollTop = 0;
  });
  addEventListener("pfbox-show", ({ detail }) => {
    button.ariaExpanded = "true";
    requestAnimationFrame(() => detail.scrollIntoView({ block: "nearest" }));
  });
})();
