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
    const beside = box.right <= side.right && box.top >= side.top;
    const below = box.bottom + 6 + tip.offsetHeight < innerHeight;
    const left = beside ? side.right + 6 : box.left;
    const top = beside ? box.top : below ? box.bottom + 6 : box.top - 6 - tip.offsetHeight;
    tip.style.left = `${Math.min(left, innerWidth - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.min(top, innerHeight - tip.offsetHeight - 8)}px`;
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
    // For screen readers: Bokeh gives a slider's handle no name.
    if (explained) focused.ariaDescription = textOf(explained);
    if (focused.role === "slider") focused.ariaLabel = focused.getRootNode().querySelector(".bk-slider-title")?.textContent;
  });
  for (const name of ["pointerdown", "keydown", "wheel"]) addEventListener(name, hide, true);
})();
