// The open device: a manifest, with its groups held by transmitter number so that they survive a renaming.

// A key of each row that no manifest gets. `was` is the id or the index by which claims know the row, and `from` has
// the origin of each value. Both move with the row.
const OWN = "@";
const INNER_LISTS = ["transmitter", "mode", "antenna"];

/** `origins` are the server's: each has a `value` as it was read, and its `path`. */
export function fromManifest(stated, origins = []) {
  const { simultaneous, maybe_alternatives: alternatives, ...manifest } = structuredClone(stated);
  const ids = manifest.transmitter.map((each) => each.id);
  const numbered = (sets) => sets?.map((set) => set.map((id) => ids.indexOf(id))) ?? null;
  const device = { manifest: { ...manifest, device: manifest.device ?? {} }, groups: numbered(simultaneous), alternatives: numbered(alternatives), columns: [] };
  setOrigins(upToDate(device), origins);
  return device;
}

/** Also for a device that an earlier release kept in the browser. */
export function upToDate(device) {
  if (!device || device.units) return device;
  for (const row of rowsOf(device)) row.entry[OWN] = { was: row.kind === "transmitter" ? row.entry.id : row.number + 1 };
  return Object.assign(device, { units: {}, known: device.manifest.transmitter.map((each) => [each.id, each.mode?.length ?? 0]) });
}

function withoutOwn({ [OWN]: _, ...entry }) {
  for (const list of INNER_LISTS.filter((name) => Array.isArray(entry[name]))) entry[list] = entry[list].map(withoutOwn);
  return entry;
}

/** A claim follows its transmitter and its mode, and goes when they go. One that named neither is left as it is. */
function followed(claim, { manifest, known = [] }) {
  const read = known.find(([id]) => id === claim.transmitter) ?? (claim.transmitter === undefined && known.length === 1 && known[0]);
  if (!read) return [claim];
  const transmitter = manifest.transmitter.find((each) => each[OWN]?.was === read[0]);
  if (!transmitter) return [];
  const moved = claim.transmitter === undefined ? { ...claim } : { ...claim, transmitter: transmitter.id ?? "" };
  if (!Number.isInteger(claim.mode) || claim.mode < 1 || claim.mode > read[1]) return [moved];
  const mode = (transmitter.mode ?? []).findIndex((each) => each[OWN]?.was === claim.mode) + 1;
  return mode ? [{ ...moved, mode }] : [];
}

export function toManifest(device) {
  const { format, claim, ...rest } = withoutOwn(device.manifest);
  const named = (sets) => sets.map((set) => set.map((number) => rest.transmitter[number]?.id ?? "")).filter((set) => set.length > 1);
  const manifest = { format };
  if (device.groups) manifest.simultaneous = named(device.groups);
  if (device.alternatives?.length) manifest.maybe_alternatives = named(device.alternatives);
  Object.assign(manifest, rest, { device: withoutOwn(rest.device) });
  // It is changed in place, which must not also change the state that was saved.
  if (rest.reading) manifest.reading = structuredClone(rest.reading);
  if (claim) manifest.claim = claim.flatMap((each) => followed(each, device));
  return manifest;
}

export const blank = () => fromManifest({ format: 1, device: { name: "New device" }, transmitter: [{ id: "radio-1" }] });

/** The grid's rows, from the outermost level in. Each has its `entry` in the manifest and the `path` to it. */
export function rowsOf({ manifest }) {
  const below = (owner, kind) => (owner.entry[kind] ?? []).map((entry, number) =>
    ({ kind, entry, number, owner, path: [...owner.path, kind, number], depth: owner.depth + 1 }));
  const transmitters = below({ entry: manifest, path: [], depth: -1 }, "transmitter");
  return [
    { kind: "device", entry: manifest.device, path: ["device"], depth: 0 },
    ...transmitters.flatMap((each) =>
      [each, ...below(each, "antenna"), ...below(each, "mode").flatMap((mode) => [mode, ...below(mode, "antenna")])]),
  ];
}

export function titleOf(row) {
  if (row.kind === "device") return "all transmitters";
  return row.kind === "transmitter" ? row.entry.id ?? "transmitter" : `${titleOf(row.owner)}, ${row.kind} ${row.number + 1}`;
}

const OWN_KEYS = { device: ["name", "policy"], transmitter: ["id", "name", "mode", "antenna"], mode: ["name", "antenna"], antenna: ["name"] };

export const inputsOf = (row) => Object.keys(row.entry).filter((key) => key !== OWN && !OWN_KEYS[row.kind].includes(key));

export function put(entry, key, value) {
  if (value === "") delete entry[key];
  else entry[key] = value;
}

// ---- Where values came from

const isAsRead = (entry, name, origin) => JSON.stringify(entry[name]) === JSON.stringify(origin.value);

/** Undefined for a value that was typed. */
export function originOf(entry, name) {
  const origin = entry[OWN]?.from?.[name];
  return origin && isAsRead(entry, name, origin) ? origin : undefined;
}

/** A place in a lab's document, which has a `where`, outlasts a line of the file that it was saved in. */
export function setOrigins(device, origins) {
  const entries = new Map(rowsOf(device).map((row) => [row.path.join("."), row.entry]));
  for (const { path, ...origin } of origins) {
    const entry = entries.get(path.slice(0, -1).join(".")), name = path.at(-1);
    if (!entry || originOf(entry, name)?.where) continue;
    entry[OWN] = { ...entry[OWN], from: { ...entry[OWN]?.from, [name]: origin } };
  }
}

/** Of every value that was read, whether or not it `stands` as it was. */
export const originsOf = (device) => rowsOf(device).flatMap((row) => Object.entries(row.entry[OWN]?.from ?? {}).map(([name, origin]) =>
  ({ ...origin, row, name, path: [...row.path, name], stands: isAsRead(row.entry, name, origin) })));

// ---- Edits. Each gives the path of the row to go to.

function unusedId(device, stem) {
  const taken = new Set(device.manifest.transmitter.map((each) => each.id));
  let number = device.manifest.transmitter.length + 1;
  while (taken.has(`${stem}-${number}`)) number += 1;
  return `${stem}-${number}`;
}

/** A new transmitter joins every group: to leave it out of the sums would be the unsafe guess. */
export function addTransmitter(device, entry = {}) {
  const number = device.manifest.transmitter.push({ ...entry, id: unusedId(device, entry.id ?? "radio") }) - 1;
  device.groups?.forEach((group) => group.push(number));
  return ["transmitter", number];
}

/** A transmitter without modes is its own first mode, and one without antennas has its first antenna. */
export function addBelow({ entry, path }, kind) {
  entry[kind] ??= [{ name: (kind === "mode" && entry.name) || `${kind} 1` }];
  return [...path, kind, entry[kind].push({ name: `${kind} ${entry[kind].length + 1}` }) - 1];
}

export function duplicate(device, { kind, entry, number, owner }) {
  const copy = structuredClone(withoutOwn(entry));
  if (kind === "transmitter") return addTransmitter(device, copy);
  owner.entry[kind].splice(number + 1, 0, copy);
  return [...owner.path, kind, number + 1];
}

export function remove(device, { kind, number, owner }) {
  const list = owner.entry[kind];
  list.splice(number, 1);
  if (kind === "transmitter") {
    const renumbered = (sets) => sets?.map((set) => set.filter((n) => n !== number).map((n) => (n > number ? n - 1 : n))) ?? null;
    Object.assign(device, { groups: renumbered(device.groups), alternatives: renumbered(device.alternatives) });
  }
  if (list.length) return [...owner.path, kind, Math.min(number, list.length - 1)];
  delete owner.entry[kind];
  return owner.path;
}
