// <sheet-preview>: one sheet of the pile, with paging. It fetches its `src`, unless it is given a `source`.

import { announce } from "./app.js";

export const FROM_A_SCRIPT = { "HX-Request": "true" };
export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

// Runs one task at a time, and of those that waited only the last, so that typing queues no work at the server.
export function latestOnly(task) {
  let waiting = null;
  let running = false;
  return async (...given) => {
    waiting = given;
    if (running) return;
    running = true;
    while (waiting) {
      const next = waiting;
      waiting = null;
      await task(() => waiting !== null, ...next).catch(reportError);
    }
    running = false;
  };
}

class SheetPreview extends HTMLElement {
  static observedAttributes = ["src"];

  source = (sheet) => fetch(`${this.getAttribute("src")}&sheet=${sheet}`, { headers: FROM_A_SCRIPT });

  constructor() {
    super();
    this.addEventListener("click", (event) => {
      const link = event.target.closest(".pager a");
      if (!link) return;
      event.preventDefault();
      if (!link.ariaDisabled) this.show(new URL(link.href).searchParams.get("sheet"));
    });
  }

  attributeChangedCallback() {
    this.show(1);
  }

  show = latestOnly(async (outdated, sheet) => {
    this.ariaBusy = "true";
    const content = await this.#fetched(sheet);
    // Decoded first, so that the page neither blinks nor jumps.
    await Promise.allSettled([...content.querySelectorAll("img")].map((image) => image.decode()));
    if (outdated()) return;
    const focused = this.contains(document.activeElement) && document.activeElement.id;
    this.replaceChildren(content);
    this.ariaBusy = null;
    if (focused) document.getElementById(focused)?.focus();
    const news = this.querySelector(focused ? ".pager span" : "[data-say]");
    if (news && (focused || !this.hasAttribute("src"))) announce(news.textContent);
  });

  async #fetched(sheet) {
    let html = '<div class="desk"><p data-say>There is no preview just now. It can be printed all the same.</p></div>';
    try {
      const response = await this.source(sheet);
      if (!response) html = "";
      else if (response.status === 200) html = await response.text();
    } catch {
      // The server is out of reach.
    }
    const content = new DocumentFragment();
    content.append(...parse(html).body.childNodes);
    return content;
  }
}

customElements.define("sheet-preview", SheetPreview);
