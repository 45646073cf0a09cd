"""Has a screen reader speak each final answer."""

import param
from panel.custom import JSComponent

# On the page itself, since a region inside a hidden view or a shut drawer would be silent.
_SCRIPT = """
export function render({ model }) {
  const region = document.body.appendChild(document.createElement("div"));
  Object.assign(region, { id: "announcer", ariaLive: "polite", ariaAtomic: "true" });
  region.style.cssText = "position: fixed; top: 0; width: 1px; height: 1px; overflow: hidden;"
    + "clip-path: inset(50%)";
  model.on("words", () => (region.textContent = model.words));
  model.on("remove", () => region.remove());
}
"""


class Announcer(JSComponent):
    words = param.String("", doc="Plain text, spoken when it changes.")

    _esm = _SCRIPT

    def __init__(self) -> None:
        super().__init__(margin=0, styles={"display": "none"})
