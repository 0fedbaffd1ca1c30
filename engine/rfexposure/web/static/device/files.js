// Several files that were given at once. Each is a draft of its own, which is read when it is first opened.

import { alertOf, badge, byId, fill, h } from "../dom.js";
import { addToList, keptDocument, listedFiles, listFiles } from "./documents.js";
import { dropDraft } from "./drafts.js";
import { readFirst } from "./opening.js";
import { openProduct } from "./saving.js";
import { events, openDevice, session } from "./session.js";

const isOpen = (file) => (file.product ? file.product === session.product?.name : session.listed === file.sha256);

export async function openListed(sha256) {
  const file = listedFiles().find((each) => each.sha256 === sha256), { draft, listed, product } = session;
  if (!file || isOpen(file)) return;
  if (file.product) await openProduct(file.product);
  else if (file.device) openDevice(file.device, { listed: sha256 });
  else if (await keptDocument(sha256)) await readFirst({ ...await keptDocument(sha256), name: file.name }, sha256);
  else alertOf([{ message: `The browser no longer has ${file.name}.`, help: "Drop it on the page again." }]);
  // The list has the draft that was left, so it need not be under Unsaved work too.
  if (listed && !product && draft !== session.draft && listedFiles().some((each) => each.sha256 === listed)) dropDraft(draft);
}

export async function openSeveral(files) {
  const { first, faults } = await addToList(files);
  drawFiles();
  await openListed(first);
  if (faults.length) alertOf(faults);
}

function drawFiles() {
  const files = listedFiles();
  const item = (file) => {
    const drop = () => {
      if (file.device && !isOpen(file) && !confirm(`Discard the draft of ${file.name}?`)) return;
      listFiles(listedFiles().filter((each) => each.sha256 !== file.sha256));
      drawFiles();
    };
    return h("li.chip", { "aria-current": isOpen(file) && "true" },
      h("button.link", { onclick: () => openListed(file.sha256) }, file.name),
      file.product ? badge("saved", { tone: "quiet" }) : h("span.hint", file.device ? "draft" : "not yet opened"),
      h("button.more", { onclick: drop, "aria-label": `Take ${file.name} off the list` }, "×"));
  };
  const state = JSON.stringify(files.map((each) => [each.sha256, each.product, Boolean(each.device), isOpen(each)]));
  if (state !== byId("files").dataset.state) fill(byId("files"), files.map(item)).dataset.state = state;
  byId("files").hidden = !files.length;
}

events.addEventListener("edit", () => {
  const { device, listed, product } = session, files = listedFiles();
  const own = device && files.find((each) => each.sha256 === listed);
  if (own) listFiles(files.map((each) => (each === own ? { name: own.name, sha256: listed, ...(product ? { product: product.name } : { device }) } : each)));
  drawFiles();
});
addEventListener("storage", drawFiles);
drawFiles();
