// Sphinx splits a query at its hyphens, so the entry of a flag would rank below every page that has the flag's words.
document.addEventListener("DOMContentLoaded", () => {
  const query = new URLSearchParams(window.location.search).get("q")?.trim();
  if (!query?.startsWith("--") || typeof Scorer === "undefined") return;
  const lead = 100; // Sphinx's own scores stay below this
  Scorer.score = ([, title, , , score]) => score + (title.endsWith(query) ? lead : 0);
});
