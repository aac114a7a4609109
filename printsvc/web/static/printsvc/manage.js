// "All" ticks every box of the name that it gives, or every job.

document.addEventListener("change", (event) => {
  if (!event.target.matches("[data-tick-all]")) return;
  const name = event.target.dataset.tickAll || "job";
  for (const box of event.target.form.elements) if (box.name === name) box.checked = event.target.checked;
});
