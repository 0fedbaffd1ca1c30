// The bar at the top of every page, and the folder that the workbench is open on: null if there is none.

import { alertOf, fill, h } from "./dom.js";
import { ask, setUserName, unlessRefused, USER, userName } from "./server.js";

export const folder = (await unlessRefused(() => ask("/page/folder"), alertOf)) ?? null;

const pages = folder ? { "/": "Products", "/device": "Device", "/rules": "Rules" } : { "/": "Device", "/rules": "Rules" };
const here = location.pathname in pages ? location.pathname : "/";
const bar = document.querySelector("nav[aria-label=Pages]");

fill(bar, Object.entries(pages).map(([href, label]) => h("a", { href, "aria-current": href === here && "page" }, label)));
if (folder) bar.before(h("span.folder-name", { title: folder.path }, folder.name));

// The name is asked for once, and stops nothing: until it is given, the history has the computer's login name.
const field = h("input", { id: "user-name", maxlength: 100, required: true, autocomplete: "name" });
const onsubmit = (event) => {
  event.preventDefault();
  keepName(field.value);
};
const asking = h("form.asking-name", { onsubmit }, h("label", "Who are you? The folder's history will say who saved or issued what.", field), h("button", "Remember me"));
const user = h("button.link.user", { title: "Change who you are", onclick: () => drawName(true) });

function drawName(isAsking = !userName()) {
  asking.hidden = !isAsking;
  user.hidden = isAsking;
  field.value = user.textContent = userName();
}

export function keepName(name) {
  setUserName(name.trim());
  drawName();
}

if (folder) {
  bar.after(user);
  bar.parentElement.after(asking);
  addEventListener("storage", ({ key }) => key === USER && drawName());
  drawName();
}
