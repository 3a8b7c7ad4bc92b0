// Light or dark: as the system is, unless the viewer has switched to the other.

const KEY = "livemap-theme";
const root = document.documentElement;
const system = () => (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // A browser may forbid it. The choice then lasts until the page is left.
  }
}

root.dataset.theme = withStorage((storage) => storage.getItem(KEY)) ?? "";

document.getElementById("theme").addEventListener("click", () => {
  const next = (root.dataset.theme || system()) === "dark" ? "light" : "dark";
  root.dataset.theme = next === system() ? "" : next;
  withStorage((storage) => storage.setItem(KEY, root.dataset.theme));
});
