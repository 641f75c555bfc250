// The page works without this script, which only saves reloading it.
"use strict";

// Approving leaves the authorize page out of the history, so that Back leads to the shop.
document.getElementById("approve")?.addEventListener("click", (event) => {
  event.preventDefault();
  location.replace(event.currentTarget.href);
});

const sections = [...document.querySelectorAll("[data-live]")];
const shown = new Map(sections.map((section) => [section, section.innerHTML]));
let pressed = false;
addEventListener("pointerdown", () => (pressed = true));
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (pressed = false));

// An element that is open stays as it is, with what was typed or selected in it.
function replace(section, fresh) {
  const html = fresh.innerHTML;
  const typing = section.contains(document.activeElement) && document.activeElement.matches("input");
  if (html === shown.get(section) || typing || pressed) return;
  for (const open of section.querySelectorAll("details[open]")) fresh.querySelector("#" + open.id)?.replaceWith(open);
  section.replaceChildren(...fresh.childNodes);
  shown.set(section, html);
}

async function refresh() {
  const gone = document.getElementById("gone");
  try {
    if (document.hidden) return;
    const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
    for (const section of sections) replace(section, page.getElementById(section.id));
    gone.hidden = true;
  } catch {
    gone.hidden = false;
  } finally {
    setTimeout(refresh, 1000);
  }
}
if (sections.length) setTimeout(refresh, 1000);
