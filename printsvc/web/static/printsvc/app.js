// What every page shares: live regions, confirmations, and buttons that copy.

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

document.cookie = `printsvc_zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=/; SameSite=Lax`;

// Live regions (see live.py). Morphing keeps focus; these keep what the reader opened, ticked or typed.

const READERS_OWN = new Set(["open", "checked", "selected", "value"]);

function mayUpdate(name, element) {
  return !(READERS_OWN.has(name) && element.matches("details, dialog, input:not([type=hidden]), option, textarea"));
}

// A preview fills itself, until its address changes.
const mayMorph = (old, fresh) => old.localName !== "sheet-preview" || old.getAttribute("src") !== fresh.getAttribute("src");

function announcements(region) {
  return new Map([...region.querySelectorAll("[data-announce]")].map((item) => [item.id, item.dataset.announce]));
}

htmx.defineExtension("morph", {
  isInlineSwap: (style) => style === "morph",
  handleSwap(style, region, fragment) {
    if (style !== "morph") return false;
    const before = announcements(region);
    Idiomorph.morph(region, fragment.firstElementChild, {
      ignoreActiveValue: document.activeElement.matches("input, textarea, select"),
      callbacks: { beforeAttributeUpdated: mayUpdate, beforeNodeMorphed: mayMorph },
    });
    const news = [...announcements(region)].filter(([id, text]) => before.has(id) && before.get(id) !== text);
    if (news.length) announce(news.slice(0, 3).map(([, text]) => text).join(" "));
    return [region];
  },
});

const isLive = (event) => event.target.matches("[data-live]");
const readerIsBusy = () => document.querySelector("dialog[open], form[aria-busy]");

document.addEventListener("htmx:configRequest", (event) => {
  if (!isLive(event)) return;
  if (document.hidden || readerIsBusy()) event.preventDefault();
  event.detail.headers["X-Live-Version"] = event.target.dataset.live;
});

document.addEventListener("htmx:beforeSwap", (event) => {
  if (isLive(event) && readerIsBusy()) event.detail.shouldSwap = false;
});

document.addEventListener("htmx:afterRequest", (event) => {
  const { status } = event.detail.xhr;
  document.getElementById("offline").hidden = status > 0 && status < 500;
});

document.addEventListener("visibilitychange", () => {
  for (const region of document.querySelectorAll("[data-live]")) htmx.trigger(region, "wake");
});

// Forms. `data-confirm` on a form or its button asks first, and no form is sent twice by a double click.

let confirmed = null;

function confirmThenSubmit(form, button, question) {
  const dialog = document.getElementById("confirm");
  const yes = dialog.querySelector("[value=yes]");
  dialog.querySelector("p").textContent = question;
  yes.textContent = button?.dataset.confirmLabel || button?.textContent.trim() || "Go ahead";
  yes.classList.toggle("danger", Boolean(button?.matches(".danger")));
  dialog.returnValue = "";
  dialog.onclose = () => {
    if (dialog.returnValue !== "yes") return;
    confirmed = form;
    form.requestSubmit(button);
    confirmed = null;
  };
  dialog.showModal();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
  const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
  if (form.hasAttribute("aria-busy")) {
    event.preventDefault();
  } else if (question && confirmed !== form) {
    event.preventDefault();
    confirmThenSubmit(form, event.submitter, question);
  } else {
    form.setAttribute("aria-busy", "true");
    setTimeout(() => form.removeAttribute("aria-busy"), 10_000); // The reader may have stopped the page loading.
  }
});

window.addEventListener("pageshow", () => {
  for (const form of document.querySelectorAll("form[aria-busy]")) form.removeAttribute("aria-busy");
});

// Buttons

async function copy(button) {
  const source = button.previousElementSibling;
  const label = button.querySelector("span");
  getSelection().selectAllChildren(source);
  // The Clipboard API exists only over HTTPS and on localhost.
  const copied = await (navigator.clipboard?.writeText(source.textContent) ?? Promise.reject()).then(
    () => true,
    () => document.execCommand("copy"),
  );
  label.textContent = copied ? "Copied" : "Selected";
  announce(label.textContent);
  setTimeout(() => (label.textContent = "Copy"), 2000);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.matches("[data-copy]")) copy(button);
  if (button?.matches("[data-print-page]")) window.print();
});
