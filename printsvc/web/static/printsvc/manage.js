// "All" ticks every job in its list.

document.addEventListener("change", (event) => {
  if (!event.target.matches("[data-tick-all]")) return;
  for (const box of event.target.form.elements) if (box.name === "job") box.checked = event.target.checked;
});
