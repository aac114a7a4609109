// The Print page: dropping files, a preview that follows the options, and sending the job.

import { announce } from "./app.js";
import { FROM_A_SCRIPT, latestOnly, parse } from "./sheets.js";
import * as uploads from "./uploads.js";

const TYPING = 120; // Milliseconds. A list needs no such wait.
const GONE = 410;

const form = document.getElementById("print");
const picker = form.elements.document; // There is none in printing again.
const [preview, settings, trouble, progress, submit] = ["preview", "settings", "trouble", "progress", "submit"].map((id) =>
  document.getElementById(id),
);
let sending = false;

function complain(text) {
  trouble.querySelector("span").textContent = text;
  trouble.hidden = !text;
}

function filledIn() {
  const body = new FormData(form);
  body.delete("document");
  for (const id of uploads.ids()) body.append("upload", id);
  return body;
}

// Files

function add(files) {
  if (sending || !picker) return;
  complain("");
  if (!files.every(uploads.add)) {
    complain(`A job holds at most ${uploads.plural(uploads.entries().length, "file")}. The rest were left out.`);
  }
}

if (picker) {
  picker.required = false;
  picker.addEventListener("change", () => {
    add([...picker.files]);
    picker.value = "";
  });
  picker.dispatchEvent(new Event("change")); // Files may have been chosen before this script ran.
}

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

// The preview

let [shown, timer, mayResend] = ["", 0, true];

function choices() {
  const body = new URLSearchParams(filledIn());
  for (const name of ["pin", "key"]) body.delete(name);
  return body;
}

async function ask(url, body) {
  if (picker && !body.has("upload")) return null;
  return fetch(url, { method: "POST", body, headers: FROM_A_SCRIPT });
}

preview.source = async (sheet) => {
  const body = choices();
  body.set("sheet", sheet);
  const response = await ask(form.dataset.sheets, body);
  // Only once in a row: the files may be more than the server keeps.
  if (response?.status === GONE && mayResend) uploads.sendAgain();
  if (response && uploads.ids().length === uploads.entries().length) mayResend = response.status !== GONE;
  else if (response?.status === GONE) mayResend = false;
  return response;
};

const showNotes = latestOnly(async (outdated) => {
  const html = await ask(form.dataset.notes, choices())
    .then((response) => (response?.status === 200 ? response.text() : ""))
    .catch(() => "");
  if (outdated()) return;
  for (const id of ["notes", "price"]) {
    const [region, fresh] = [document.getElementById(id), parse(html).getElementById(id)];
    if (region.textContent.trim() !== (fresh?.textContent.trim() ?? "")) region.replaceChildren(...(fresh?.children ?? []));
    region.ariaBusy = null;
  }
});

function refresh() {
  if (shown === (shown = String(choices()))) return;
  document.getElementById("price").ariaBusy = "true";
  preview.show(1);
  showNotes();
}

settings.addEventListener("input", (event) => {
  clearTimeout(timer);
  // The refusal was of what stood there before. The preview judges the new value.
  document.getElementById(`${event.target.id}_error`)?.remove();
  event.target.ariaInvalid = null;
  if (event.target.id !== "queue") timer = setTimeout(refresh, event.target.matches("select") ? 0 : TYPING);
});
settings.addEventListener("htmx:afterSwap", () => {
  uploads.retryRefused();
  refresh();
});
form.addEventListener("files", () => {
  complain("");
  refresh();
});
refresh();

// Sending. The form's key makes a second try safe, even if the first one arrived.

function show(text, fraction) {
  sending = fraction !== undefined;
  submit.querySelector("span").textContent = text;
  form.ariaBusy = sending ? "true" : null;
  progress.hidden = !fraction;
  progress.value = fraction ?? 0;
}

function finish(request) {
  const target = request.getResponseHeader("HX-Redirect");
  if (target) return location.assign(target);
  show("Print");
  const answer = parse(request.responseText);
  if (answer.getElementById("queue")) {
    settings.replaceChildren(...answer.body.childNodes);
    htmx.process(settings);
    settings.querySelector("[aria-invalid]")?.focus();
    settings.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
    refresh();
  } else if (request.status === 413) {
    complain("Together, these files are larger than the server takes.");
  } else {
    const lost = "The server didn’t answer. Press Print to try again: it will not print twice.";
    complain(answer.querySelector("[data-error]")?.textContent ?? lost);
  }
}

function sendWithFiles() {
  const body = filledIn();
  body.delete("upload");
  for (const { file } of uploads.entries()) body.append("document", file);
  const onProgress = (done) => show(done < 1 ? `Sending… ${Math.floor(100 * done)}%` : "Checking…", done);
  return uploads.post(form.action, body, onProgress);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (sending) return;
  if (picker && !uploads.entries().length) return complain("Choose a file to print first.");
  complain("");
  show("Sending…", 0);
  await uploads.settled();
  if (uploads.anyRefused()) {
    show("Print");
    return complain("Remove the files that cannot be printed.");
  }
  announce("Sending.");
  const kept = uploads.ids().length === uploads.entries().length;
  const request = kept && (await uploads.post(form.action, filledIn(), () => {}));
  finish(request && request.status !== GONE ? request : await sendWithFiles());
});

// Coming back to the page starts a new job, which needs a new key.
window.addEventListener("pageshow", (event) => event.persisted && location.reload());
