// Lets a finger and the wheel scroll past Bokeh's plots. It must run before they are drawn.
(() => {
  // Bokeh claims every touch on a plot, in a shadow root that no option reaches.
  const sheet = new CSSStyleSheet(), attach = Element.prototype.attachShadow;
  sheet.replaceSync(".bk-events { touch-action: pan-y pinch-zoom !important; }");
  Element.prototype.attachShadow = function (options) {
    const root = attach.call(this, options);
    root.adoptedStyleSheets.push(sheet);
    return root;
  };

  const surfaceOf = (event) => event.composedPath().find((node) => node.matches?.(".bk-events"));

  // A finger that scrolls must not first aim a line or shift the axes. Only a sideways move reaches
  // a plot that can be dragged; on any other it shows the values, as a mouse does.
  const SIDEWAYS = 12; // pixels
  let start, dragging;
  addEventListener("pointerdown", (event) => ([start, dragging] = [event, false]), true);
  addEventListener("pointermove", (event) => {
    const surface = event.pointerType === "touch" && surfaceOf(event);
    if (!surface) return;
    const { clientX, clientY } = event;
    dragging ||= Math.abs(clientX - start.clientX) > Math.max(SIDEWAYS, Math.abs(clientY - start.clientY));
    if (dragging && event.composedPath().some((node) => node.matches?.(".draggable"))) return;
    event.stopPropagation();
    if (dragging) surface.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY, isPrimary: true, pointerId: -1 }));
  }, true);

  // Where plots fill a page that scrolls, the wheel must get past them. With Ctrl it still zooms.
  addEventListener("wheel", (event) => {
    const scrolls = (box) => box.scrollHeight > box.clientHeight + 1;
    const boxes = [document.documentElement, document.querySelector("main")];
    if (!event.ctrlKey && surfaceOf(event) && boxes.some(scrolls)) event.stopPropagation();
  }, { capture: true, passive: true });
})();
