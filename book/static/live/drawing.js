// The little that both live pictures need for making elements.
var hsbnetDrawing = (() => {
  "use strict";

  // Set attributes. "text" sets the content, and a name such as "onclick" a listener.
  function set(element, attributes) {
    for (const [name, value] of Object.entries(attributes)) {
      if (name === "text") {
        if (element.textContent !== String(value)) element.textContent = value;
      } else if (name.startsWith("on")) {
        element.addEventListener(name.slice(2), value);
      } else {
        element.setAttribute(name, value);
      }
    }
    return element;
  }

  const html = (parent, tag, attributes = {}) =>
    parent.appendChild(set(document.createElement(tag), attributes));

  const svg = (parent, tag, attributes = {}) =>
    parent.appendChild(set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes));

  const button = (parent, text, onclick) => html(parent, "button", { type: "button", text, onclick });

  // A labelled menu. `entries` maps each value to its text.
  function menu(parent, label, entries, onchange) {
    const row = html(parent, "label", { class: "live-menu" });
    html(row, "span", { text: label });
    const select = html(row, "select", { "aria-label": label, onchange: () => onchange(select.value) });
    for (const [value, text] of entries) html(select, "option", { value, text });
    return select;
  }

  // Give each element of this class a live picture, in place of its still one.
  function whenReady(className, mount) {
    addEventListener("DOMContentLoaded", () => {
      for (const holder of document.getElementsByClassName(className)) {
        holder.view = mount(html(holder, "div", { class: "live-app" }), holder.dataset);
        holder.classList.add("live-running");
      }
    });
  }

  return { set, html, svg, button, menu, whenReady };
})();
