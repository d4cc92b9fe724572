/** A body over this size is cut into pieces of about this size, so that it is never parsed all at once. */
export const PIECE_BYTES = 2 << 20;
/** Leaves room in a landing line for the resource and the envelope. */
export const MAX_ITEM_BYTES = 15 << 20;
/** An OTLP message has a handful of fields beside its list. One with more than this is left whole. */
export const MAX_OTHER_FIELDS = 100;

/** A list inside an encoded body, such as the spans of one scope. Positions are those of the bytes that hold it. */
export interface EncodedList {
  /** The size of what stands beside the list, such as the resource. Every piece repeats it. */
  overhead: number;
  items(): Iterable<[start: number, end: number]>;
  /** The list's parent, with only the items from `start` to `end`. */
  slice(start: number, end: number): Buffer;
  /** The lists inside an item, and how to make the parent of one piece of that item. */
  open(start: number, end: number): { lists: EncodedList[]; wrap(piece: Buffer): Buffer };
}

/** Bodies in the same encoding that together hold each item once. `undefined` stands for an item that is too large. */
export function* piecesOf(list: EncodedList): Generator<Buffer | undefined> {
  // A large resource makes larger pieces, so that repeating it at most doubles the whole.
  const size = Math.max(PIECE_BYTES, list.overhead);
  let run: [start: number, end: number] | undefined;
  for (const [start, end] of list.items()) {
    if (run && end - run[0] > size) {
      yield list.slice(...run);
      run = undefined;
    }
    const inner = end - start > size ? list.open(start, end) : undefined;
    if (inner?.lists.length) {
      for (const each of inner.lists) for (const piece of piecesOf(each)) yield piece && inner.wrap(piece);
    } else if (end - start > MAX_ITEM_BYTES) yield undefined;
    else run = [run?.[0] ?? start, end];
  }
  if (run) yield list.slice(...run);
}
