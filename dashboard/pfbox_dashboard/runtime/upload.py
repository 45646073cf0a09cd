"""A button that hands the server a file's bytes."""

import base64
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent


class Upload(JSComponent):
    """Unlike Panel's own, it survives a huge file, and takes the same file twice."""

    limit = param.Integer(doc="Bytes. One more is sent, which is enough to refuse the file.")

    _esm = """
    export function render({ model, el }) {
      const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
      const button = make("button", { textContent: "Choose a file" });
      const input = make("input", { type: "file", hidden: true });
      button.onclick = () => input.click();
      input.onchange = () => {
        const [file] = input.files, reader = new FileReader();
        if (!file) return;
        reader.onload = () => model.send_msg([file.name, reader.result.split("base64,")[1] ?? ""]);
        reader.readAsDataURL(file.slice(0, model.limit + 1));
        input.value = "";
      };
      el.append(button, input);
    }
    """
    _stylesheets = [  # noqa: RUF012
        """button { height: 29px; padding: 0 11px; border: 1px solid #c8d1db; border-radius: 5px;
        background: #fff; color: var(--ink); font: inherit; cursor: pointer; }
        button:hover { background: var(--paper); }"""
    ]

    def __init__(self, receive: Callable[[bytes, str], None], **params: Any) -> None:
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        name, content = data
        self._receive(base64.b64decode(content), str(name))
