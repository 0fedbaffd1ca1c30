// The Download menu.

import { catalog } from "../catalog.js";
import { alertOf, byId, saveFile } from "../dom.js";
import { originsOf } from "../manifest.js";
import { request, unlessRefused } from "../server.js";
import { unlessStale } from "./saving.js";
import { citingQuestion, question, placesOf, session } from "./session.js";
import { checkerDone } from "./source.js";

export async function downloadMenu() {
  await checkerDone();
  const { device, lab, product } = session;
  const stem = (device.manifest.device.name ?? "").replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").toLowerCase() || "device";
  const item = (label, hint, address, body, ending) => ({
    label,
    hint,
    action: () => unlessStale(product, async () => {
      const button = byId("download");
      button.textContent = "Preparing…";
      await unlessRefused(async () => {
        const response = await request(address, body);
        saveFile(`${stem}${ending}`, await response.blob());
        alertOf(JSON.parse(response.headers.get("Rfx-Warnings")));
      }, alertOf);
      button.textContent = "Download";
    }),
  });
  const asked = { ...citingQuestion(), lab };
  const manifest = { manifest: asked.device, text: device.text ?? "", origins: placesOf(originsOf(device).filter((each) => each.where)) };
  return [
    ...catalog.exhibits.map(({ format, label }) => item(`Exhibit as ${label}`, null, "/page/exhibit", { ...asked, format }, `-exhibit.${format}`)),
    item("Working record", "A PDF of every route and every step, for the lab's own files", "/page/exhibit", { ...asked, full: true }, "-record.pdf"),
    item("Manifest", "The device, to open again or to check from a terminal", "/page/manifest", manifest, ".toml"),
    item("Result as JSON", "Every figure, unrounded, with its inputs", "/page/result", question(), "-result.json"),
  ];
}
