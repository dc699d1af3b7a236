// Starts the parts of the page, and follows its links to entries and places.

overrides.load();
siteMap.start();
startFeaturePlot();
startRocPlot();
startEntryView();
startReview();
table.start();
if (entries.length) choose(entries[0]);

document.addEventListener("click", ({ target }) => {
  const link = target.closest("[data-entry], [data-x]");
  if (!link) return;
  const { entry, x, y } = link.dataset;
  if (entry) choose(entries[entry - 1]);
  else siteMap.showClosely(Number(x), Number(y));
  byId("review").scrollIntoView();
});
document.body.className = "ready";
