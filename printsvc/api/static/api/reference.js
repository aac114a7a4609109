// The page works without this. It opens what a link leads to, and finds routes.
const find = document.getElementById("find");

function filter() {
  const words = find.value.toLowerCase().split(/\s+/).filter(Boolean);
  let count = 0;
  for (const route of document.querySelectorAll("section.routes > details")) {
    const text = route.querySelector("summary").textContent.toLowerCase();
    route.hidden = !words.every((word) => text.includes(word));
    count += !route.hidden;
  }
  for (const section of document.querySelectorAll("section")) {
    section.hidden = words.length > 0 && !section.querySelector(":scope > details:not([hidden])");
  }
  document.getElementById("found").textContent = words.length ? `Routes found: ${count}` : "";
}

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  find.value = "";
  filter();
  if (target.matches("details")) target.open = true;
  target.scrollIntoView();
}

find.hidden = false;
find.addEventListener("input", () => {
  filter();
  scrollTo(0, 0);
});
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("click", ({ target }) => {
  const link = target.closest("a[href^='#']");
  if (link && link.hash === location.hash) reveal(link.hash);
  // So that the address can be passed on.
  const entry = target.closest("summary")?.parentElement;
  if (entry?.id && !entry.open) history.replaceState(null, "", `#${entry.id}`);
});
reveal(location.hash);
