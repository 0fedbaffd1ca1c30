// Two sets of changes to one manifest, put together.

const ROW_LISTS = ["transmitter", "mode", "antenna"];
const SENTENCE_LISTS = ["questions", "cautions", "notes"];
// These name transmitters, so none of them can be taken from one side if the other side has other transmitters.
const BY_ID = ["transmitter", "simultaneous", "maybe_alternatives", "claim"];

const isTable = (value) => value?.constructor === Object;
const keysOf = (...tables) => [...new Set(tables.flatMap(Object.keys))];
const nameOf = (row) => row.id ?? row.name;

export function same(one, other) {
  if (Array.isArray(one) && Array.isArray(other)) return one.length === other.length && one.every((item, n) => same(item, other[n]));
  if (isTable(one) && isTable(other)) return keysOf(one, other).every((key) => same(one[key], other[key]));
  return one === other;
}

const areSameRows = (key, first, ...others) =>
  ROW_LISTS.includes(key) && [first, ...others].every((rows) => Array.isArray(rows) && same(rows.map(nameOf), first.map(nameOf)));

/** Whether each row of one manifest has the same path in the other. */
export function haveSameRows(one, other) {
  return ROW_LISTS.every((key) => (!one[key] && !other[key])
    || (areSameRows(key, one[key], other[key]) && one[key].every((row, n) => haveSameRows(row, other[key][n]))));
}

/** Each is { trail, key, before, after }, where `trail` names the rows that lead to the key. */
export function differences(before, after, trail = []) {
  return keysOf(before, after).filter((key) => !same(before[key], after[key])).flatMap((key) => {
    if (key === "device") return differences(before.device ?? {}, after.device ?? {}, trail);
    if (!areSameRows(key, before[key], after[key])) return [{ trail, key, before: before[key], after: after[key] }];
    return before[key].flatMap((row, n) => differences(row, after[key][n], [...trail, nameOf(row) ?? `${key} ${n + 1}`]));
  });
}

function mergedSentences(base = [], mine = [], theirs = []) {
  const isIn = (list) => (sentence) => list.some((each) => same(each, sentence));
  const kept = theirs.filter((each) => isIn(mine)(each) || !isIn(base)(each));
  const all = [...kept, ...mine.filter((each) => !isIn(base)(each) && !isIn(kept)(each))];
  return all.length ? all : undefined;
}

function mergedTable(base, mine, theirs, trail, clashes) {
  const value = (key) => {
    const [was, own, other] = [base[key], mine[key], theirs[key]];
    if (same(own, was) || same(own, other)) return other;
    if (same(other, was)) return own;
    if (key === "device") return mergedTable(was, own, other, trail, clashes);
    // The checker works it out afresh for whatever the merged inputs are.
    if (key === "reading") return other;
    if (SENTENCE_LISTS.includes(key)) return mergedSentences(was, own, other);
    if (areSameRows(key, was, own, other)) {
      return was.map((row, n) => mergedTable(row, own[n], other[n], [...trail, nameOf(row) ?? `${key} ${n + 1}`], clashes));
    }
    clashes.push({ trail, key, before: own, after: other });
    return other;
  };
  return Object.fromEntries(keysOf(theirs, mine).map((key) => [key, value(key)]).filter(([, each]) => each !== undefined));
}

/** Where both changed one thing, `theirs` stands, and it is among the `clashes`. */
export function merged(base, mine, theirs) {
  const hasOtherIds = (side) => !areSameRows("transmitter", base.transmitter, side.transmitter);
  const changed = (side) => BY_ID.filter((key) => !same(base[key], side[key]));
  const clashes = [];
  let own = mine;
  if ((hasOtherIds(mine) && changed(theirs).length) || hasOtherIds(theirs)) {
    clashes.push(...changed(mine).filter((key) => !same(mine[key], theirs[key])).map((key) => ({ trail: [], key, before: mine[key], after: theirs[key] })));
    own = { ...mine, ...Object.fromEntries(BY_ID.map((key) => [key, base[key]])) };
  }
  return { manifest: mergedTable(base, own, theirs, [], clashes), clashes };
}
