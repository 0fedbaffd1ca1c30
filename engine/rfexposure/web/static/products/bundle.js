// Exhibits from the Products page: of one product as a file, and of many as a ZIP.

import { alertOf, byId, count, fill, h, option, problems, saveFile } from "../dom.js";
import { listing } from "./listing.js";
import { folder } from "../navigation.js";
import { FORMATS } from "../record.js";
import { ask, askInParts, refusal, request, unlessRefused } from "../server.js";

export async function downloadExhibit({ name }, format) {
  const { manifest } = await ask(`/page/product?${new URLSearchParams({ name })}`);
  const response = await request("/page/exhibit", { product: name, device: manifest, format });
  saveFile(`${name.split("/").pop().replace(/\.\w+$/, "")}-exhibit.${format}`, await response.blob());
  alertOf(JSON.parse(response.headers.get("Rfx-Warnings")));
}

function stationery() {
  const { profile } = listing;
  if (!profile) return 'For your name, logo and signers on each exhibit, keep a file with kind = "profile" in the folder.';
  return `With the stationery of ${profile.lab ? `${profile.lab} (${profile.name})` : profile.name}.`;
}

function summary(reports) {
  const made = reports.filter((each) => each.verdict), left = reports.length - made.length;
  const uncleared = made.filter((each) => !["exempt", "pass"].includes(each.verdict)).length;
  const remarks = reports.flatMap(({ product, verdict, remarks }) =>
    remarks.map((message) => ({ file: verdict ? product : `No exhibit for ${product}`, message })));
  return [
    h("p", h("strong", `Downloaded the exhibits of ${count(made.length, "product")}. `),
      uncleared > 0 && `Not cleared, as their exhibits say: ${uncleared}. `, left > 0 && `Left out: ${left}. `, "README.txt in the ZIP lists each verdict."),
    remarks.length > 0 && problems(remarks),
  ];
}

async function make(names, signal) {
  const question = { names, format: byId("format").value, apart: byId("apart").checked };
  const pieces = [], reports = [];
  const advance = () => {
    byId("made").value = reports.length;
    fill(byId("outcome"), `${reports.length} of ${names.length}…`);
  };
  advance();
  for await (const { content, ...report } of askInParts("/page/exhibits", question, { signal })) {
    pieces.push(new Blob([Uint8Array.from(atob(content), (each) => each.charCodeAt(0))]));
    if (report.product === null) {
      saveFile(`${folder?.name ?? "product"}-exhibits.zip`, new Blob(pieces, { type: "application/zip" }));
      fill(byId("outcome"), summary(reports));
      return;
    }
    reports.push(report);
    advance();
  }
  throw refusal("The ZIP file was cut short.", "The terminal that runs rfx serve says more.");
}

function showBusy(busy) {
  byId("made").hidden = !busy;
  byId("make").disabled = busy;
  byId("close").textContent = busy ? "Cancel" : "Close";
}

export function openBundle(products) {
  const dialog = byId("bundle"), controller = new AbortController();
  const all = products.length === listing.products.length;
  fill(byId("bundle-title"), `Exhibits for ${all ? "" : "the "}${count(products.length, "product")}${all ? "" : " shown"}`);
  fill(byId("stationery"), stationery());
  fill(byId("outcome"));
  byId("made").max = products.length;
  byId("make").onclick = async () => {
    byId("close").focus();
    showBusy(true);
    await unlessRefused(() => make(products.map((each) => each.name), controller.signal), (faults) => fill(byId("outcome"), problems(faults)));
    showBusy(false);
  };
  dialog.onclose = () => controller.abort();
  dialog.showModal();
}

fill(byId("format"), Object.entries(FORMATS).map(([format, label]) => option(format, label)));
