// Gives Bokeh's widgets and plots the page's look, and what they lack for a screen reader.
(() => {
  const hostOf = (node) => node.getRootNode().host;
  const within = (node, selector) => node && (node.closest(selector) ?? within(hostOf(node), selector));

  // By selector, what an element is given when it appears.
  const mends = {
    ".bk-slider-title"(title) {
      const name = title.firstChild?.textContent.replace(/: $/, "");
      const handles = title.parentNode.querySelectorAll("[role=slider]");
      handles.forEach((handle, end) => {
        handle.ariaLabel = handles.length > 1 ? `${name}, ${end ? "upper" : "lower"} end` : name;
      });
    },
    // It would read out two decimals, whatever the scale.
    ".noUi-target"(bar) {
      bar.noUiSlider?.off("update.spoken");
      bar.noUiSlider?.on("update.spoken", (_, end, values) => {
        bar.querySelectorAll("[role=slider]")[end].ariaValueText = String(+values[end].toPrecision(7));
      });
    },
    ".bk-btn-group"(group) {
      if (!hostOf(group).matches(".switch, .tabs")) return;
      const tell = () => {
        for (const button of group.children) button.ariaPressed = String(button.matches(".bk-active"));
      };
      new MutationObserver(tell).observe(group, { subtree: true, childList: true, attributeFilter: ["class"] });
      tell();
    },
    "input[type=checkbox]"(box) {
      if (!box.labels.length) box.ariaLabel ??= box.nextElementSibling?.textContent;
    },
    "[data-figure]"(title) {
      Object.assign(within(title, ".card") ?? {}, { role: "figure", ariaLabel: title.dataset.figure });
    },
    // What scrolls must take the focus, or the keyboard cannot scroll it.
    ".findings, [class*=HTML][style*=overflow]"(box) {
      box.tabIndex = 0;
    },
    "[role=alert]"(alert) {
      if (within(alert, "aside")) dispatchEvent(new CustomEvent("pfbox-show", { detail: alert }));
    },
  };
  const wanted = Object.keys(mends).join();

  const mend = (element) => {
    if (!element.matches(wanted)) return;
    for (const selector in mends) if (element.matches(selector)) mends[selector](element);
  };
  const observer = new MutationObserver((changes) => {
    for (const { target, addedNodes } of changes) {
      if (target.matches?.(".bk-slider-title") && target.parentNode) mend(target);
      for (const node of addedNodes) {
        if (node instanceof Element && hostOf(node)) [node, ...node.querySelectorAll(wanted)].forEach(mend);
      }
    }
  });

  // Each component has a shadow root, which must be watched and styled by itself. Through Panel's
  // `raw_css` the sheet would be sent again with every one, and be four fifths of the page.
  const look = new CSSStyleSheet(), attach = Element.prototype.attachShadow;
  look.replaceSync(document.getElementById("components").textContent);
  Element.prototype.attachShadow = function (options) {
    const root = attach.call(this, options);
    root.adoptedStyleSheets.push(look);
    observer.observe(root, { childList: true, subtree: true });
    return root;
  };
})();
