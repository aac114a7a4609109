// The Print page's files. Each is uploaded once, as soon as it is chosen, and the server keeps it under an id.

import { announce } from "./app.js";

const OFFICE = /\.(doc|dot|xls|ppt|pps|od[tspg]|ot[tsp]|rtf)[xm]?$/i; // Only for the wording: the content decides.

const form = document.getElementById("print");
const list = document.getElementById("files");
const chosen = new Map(); // From each item of the list to { file, id, request }, in order.
let uploading = Promise.resolve();

export const plural = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;
export const entries = () => [...chosen.values()];
export const ids = () => entries().flatMap(({ id }) => id ?? []);
export const anyRefused = () => Boolean(list.querySelector(".error"));
const changed = () => form.dispatchEvent(new Event("files"));

function size(bytes) {
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10));
  return power ? `${(bytes / 1024 ** power).toFixed(1)} ${" KMG"[power]}B` : plural(bytes, "byte");
}

function describe(item, text, { blocks = false, busy = false } = {}) {
  item.querySelector("p").textContent = text;
  item.classList.toggle("error", blocks);
  item.querySelector("progress").hidden = !busy;
  item.querySelector("progress").removeAttribute("value");
}

function fields(...names) {
  const body = new FormData();
  for (const name of ["csrfmiddlewaretoken", ...names]) body.set(name, form.elements[name].value);
  return body;
}

// fetch() cannot report an upload's progress.
export function post(url, body, onProgress, request = new XMLHttpRequest()) {
  return new Promise((resolve) => {
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total || 0);
    request.onloadend = () => resolve(request);
    request.open("POST", url);
    request.setRequestHeader("HX-Request", "true");
    request.send(body);
  });
}

// Gives false if the job is full.
export function add(file) {
  if (chosen.size >= Number(form.dataset.maxFiles)) return false;
  const item = document.getElementById("file").content.firstElementChild.cloneNode(true);
  item.querySelector(".name").textContent = file.name;
  item.querySelector("button").setAttribute("aria-label", `Remove ${file.name}`);
  item.querySelector("button").addEventListener("click", () => form.ariaBusy || remove(item));
  chosen.set(item, { file });
  list.append(item);
  enqueue(item);
  return true;
}

function remove(item) {
  const { file, id, request } = chosen.get(item);
  announce(`Removed ${file.name}.`);
  chosen.delete(item);
  request?.abort();
  discard(id ? [id] : []);
  item.remove();
  form.elements.document.focus();
  changed();
}

function discard(unwanted) {
  const body = fields();
  for (const id of unwanted) body.append("upload", id);
  if (unwanted.length) navigator.sendBeacon(form.dataset.discard, body);
}

function enqueue(item) {
  const entry = chosen.get(item);
  const limit = Number(form.dataset.maxSize);
  entry.id = undefined;
  if (entry.file.size > limit) {
    return describe(item, `It is larger than the ${size(limit)} that the server takes.`, { blocks: true });
  }
  describe(item, `${size(entry.file.size)} · uploading…`, { busy: true });
  uploading = uploading.then(() => chosen.has(item) && upload(item, entry));
}

async function upload(item, entry) {
  const [body, weight] = [fields("queue"), size(entry.file.size)];
  const work = OFFICE.test(entry.file.name) ? "converting to PDF…" : "reading…";
  body.set("document", entry.file);
  const request = (entry.request = Object.assign(new XMLHttpRequest(), { responseType: "json" }));
  request.upload.onload = () => describe(item, `${weight} · ${work}`, { busy: true });
  await post(form.dataset.upload, body, (done) => (item.querySelector("progress").value = done), request);
  const { id, pages, blocks, error } = request.response ?? {};
  entry.id = id;
  if (blocks) describe(item, error, { blocks });
  else if (!id) describe(item, `${weight} · not in the preview. ${error ?? "It is sent when you print."}`);
  else describe(item, pages ? `${plural(pages, "page")} · ${weight}` : weight);
  changed();
}

export async function settled() {
  for (let awaited; awaited !== uploading; ) await (awaited = uploading);
}

// Another queue may take a file that this one refused.
export const retryRefused = () => list.querySelectorAll(".error").forEach(enqueue);

// The server keeps files only for a while.
export function sendAgain() {
  for (const [item, { id }] of chosen) if (id) enqueue(item);
}

window.addEventListener("pagehide", () => discard(ids()));
