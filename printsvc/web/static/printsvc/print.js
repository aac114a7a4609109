// The Print page: dropping files, their previews, and an upload that shows its progress.

import { announce } from "./app.js";

const PREVIEW_LIMIT = 32 * 2 ** 20; // A preview uploads the file once more, which a large one is not worth.

const form = document.getElementById("print");
const picker = form.querySelector("[type=file]");
const [list, settings, trouble, progress, submit] = ["files", "settings", "trouble", "progress", "submit"].map((id) =>
  document.getElementById(id),
);
const chosen = new Map(); // From each item of the list to its file, in order.
let previews = Promise.resolve();
let sending = false;

const plural = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;

function size(bytes) {
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10));
  return power ? `${(bytes / 1024 ** power).toFixed(1)} ${" KMG"[power]}B` : plural(bytes, "byte");
}

function complain(text) {
  trouble.querySelector("span").textContent = text;
  trouble.hidden = !text;
}

function describe(item, text, blocks = false) {
  item.querySelector("p").textContent = text;
  item.classList.toggle("error", blocks);
}

// Files

function add(files) {
  if (sending) return;
  complain("");
  for (const file of files) {
    if (chosen.size >= Number(form.dataset.maxFiles)) {
      complain(`A job holds at most ${plural(chosen.size, "file")}. The rest were left out.`);
      break;
    }
    const item = document.getElementById("file").content.firstElementChild.cloneNode(true);
    item.querySelector(".name").textContent = file.name;
    item.querySelector("button").setAttribute("aria-label", `Remove ${file.name}`);
    item.querySelector("button").addEventListener("click", () => remove(item));
    chosen.set(item, file);
    list.append(item);
    check(item);
  }
}

function remove(item) {
  if (sending) return;
  announce(`Removed ${chosen.get(item).name}.`);
  chosen.delete(item);
  item.remove();
  complain("");
  picker.focus();
}

function check(item) {
  const file = chosen.get(item);
  const limit = Number(form.dataset.maxSize);
  if (file.size > limit) return describe(item, `It is larger than the ${size(limit)} that the server takes.`, true);
  if (file.size > PREVIEW_LIMIT) return describe(item, `${size(file.size)} · too large to preview`);
  describe(item, `${size(file.size)} · reading…`);
  previews = previews.then(() => chosen.has(item) && !sending && preview(item, file));
}

async function preview(item, file) {
  const body = new FormData();
  for (const name of ["csrfmiddlewaretoken", "queue"]) body.set(name, form.elements[name].value);
  body.set("document", file);
  const answer = await fetch(form.dataset.preview, { method: "POST", body, headers: { "HX-Request": "true" } })
    .then((response) => response.json())
    .catch(() => ({}));
  if (answer.blocks) return describe(item, answer.error, true);
  if (!answer.image) return describe(item, `${size(file.size)} · no preview`);
  Object.assign(item.querySelector("img"), { src: answer.image, alt: `The first page of ${file.name}`, hidden: false });
  describe(item, [answer.pages && plural(answer.pages, "page"), size(file.size)].filter(Boolean).join(" · "));
}

picker.required = false;
picker.addEventListener("change", () => {
  add([...picker.files]);
  picker.value = "";
});
picker.dispatchEvent(new Event("change")); // Files may have been chosen before this script ran.

document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  form.classList.add("dragging");
});
document.addEventListener("dragleave", (event) => event.relatedTarget || form.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  form.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  add([...event.dataTransfer.files]);
});

// Another queue may take a file that this one refused.
settings.addEventListener("htmx:afterSwap", () => list.querySelectorAll(".error").forEach(check));

// Sending. The form's key makes a second try safe, even if the first one arrived.

function show(text, fraction) {
  sending = fraction !== undefined;
  submit.querySelector("span").textContent = text;
  form.ariaBusy = sending ? "true" : null;
  progress.hidden = !sending;
  progress.value = fraction ?? 0;
}

function finish(request) {
  const target = request.getResponseHeader("HX-Redirect");
  if (target) return location.assign(target);
  show("Print");
  const answer = new DOMParser().parseFromString(request.responseText, "text/html");
  if (answer.getElementById("queue")) {
    settings.replaceChildren(...answer.body.childNodes);
    htmx.process(settings);
    settings.querySelector("[aria-invalid]")?.focus();
    settings.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
  } else if (request.status === 413) {
    complain("Together, these files are larger than the server takes.");
  } else {
    const lost = "The server didn’t answer. Press Print to try again: it will not print twice.";
    complain(answer.querySelector("[data-error]")?.textContent ?? lost);
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (sending) return;
  if (!chosen.size) return complain("Choose a file to print first.");
  if (list.querySelector(".error")) return complain("Remove the files that cannot be printed.");
  const body = new FormData(form);
  body.delete("document");
  for (const file of chosen.values()) body.append("document", file);

  const request = new XMLHttpRequest(); // fetch() cannot report an upload's progress.
  request.upload.onprogress = ({ loaded, total }) =>
    show(loaded < total ? `Sending… ${Math.floor((100 * loaded) / total)}%` : "Checking…", loaded / total || 0);
  request.onloadend = () => finish(request);
  request.open("POST", form.action);
  request.setRequestHeader("HX-Request", "true");
  complain("");
  show("Sending…", 0);
  announce("Sending.");
  request.send(body);
});

// Coming back to the page starts a new job, which needs a new key.
window.addEventListener("pageshow", (event) => event.persisted && location.reload());
