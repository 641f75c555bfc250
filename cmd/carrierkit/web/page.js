// The page works without this script, which only saves reloading it.
"use strict";

// Approving leaves the authorize page out of the history, so that Back leads to the shop.
document.getElementById("approve")?.addEventListener("click", (event) => {
  event.preventDefault();
  location.replace(event.currentTarget.href);
});

// By the second click of a double click, another button may be under the pointer.
addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

// The page that follows an action opens where this one is, and not at the form's anchor.
// That is measured from below the notice, which comes and goes.
const offset = () => document.getElementById("app").getBoundingClientRect().top;
addEventListener("submit", ({ target: form }) => {
  form.action = form.action.split("#")[0];
  if (scrollY) sessionStorage.offset = offset();
});
if (sessionStorage.offset && document.getElementById("app")) scrollBy(0, offset() - sessionStorage.offset);
delete sessionStorage.offset;

// A form that has been typed in stays as it is, with the values that it was typed over.
addEventListener("input", (event) => event.target.closest("form")?.setAttribute("data-typed", ""));

const key = (node) => [node.nodeName, node.id, node.nodeName === "BUTTON" && node.value].join();

// update changes only what differs, so the rest keeps its focus, selection and scroll.
function update(node, fresh) {
  if (node.isEqualNode(fresh) || node.hasAttribute?.("data-typed")) return;
  if (!node.attributes) {
    node.data = fresh.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (name !== "open" && !fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);

  const old = [...node.childNodes];
  for (const child of [...fresh.childNodes]) {
    // A child with an id is found further on too, and what was before it is gone.
    const at = (child.id ? old : old.slice(0, 1)).findIndex((other) => key(other) === key(child));
    if (at < 0) {
      node.insertBefore(child, old[0] ?? null);
      continue;
    }
    for (const gone of old.splice(0, at)) gone.remove();
    update(old.shift(), child);
  }
  for (const gone of old) gone.remove();
}

async function refresh(url) {
  const gone = document.getElementById("gone");
  try {
    if (document.hidden) return;
    const page = new DOMParser().parseFromString(await (await fetch(url)).text(), "text/html");
    for (const section of document.querySelectorAll("[data-live]")) update(section, page.getElementById(section.id));
    for (const notice of document.querySelectorAll("[data-while]")) if (!page.getElementById(notice.dataset.while)) notice.remove();
    gone.hidden = true;
  } catch {
    gone.hidden = false;
  } finally {
    setTimeout(refresh, 1000, url);
  }
}
const live = document.querySelector("[data-refresh]");
if (live) setTimeout(refresh, 1000, live.dataset.refresh);
