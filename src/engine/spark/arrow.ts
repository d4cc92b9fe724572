/* Every result is asked for as one column of JSON text, so this is all of Arrow that has to be read. */

const RECORD_BATCH = 3;
/** Places in the FlatBuffers tables `Message` and `RecordBatch`. */
const MESSAGE = { headerType: 1, header: 2, bodyLength: 3 };
const BATCH = { length: 0, buffers: 2 };

/** The values in an Arrow IPC stream of one uncompressed UTF-8 column that has no nulls. */
export function textColumn(stream: Buffer): string[] {
  const long = (at: number | undefined) => (at === undefined ? 0 : Number(stream.readBigInt64LE(at)));
  const follow = (at: number) => at + stream.readUInt32LE(at);
  const slot = (table: number, place: number) => {
    const layout = table - stream.readInt32LE(table);
    const offset = 4 + 2 * place < stream.readUInt16LE(layout) ? stream.readUInt16LE(layout + 4 + 2 * place) : 0;
    return offset > 0 ? table + offset : undefined;
  };

  const texts: string[] = [];
  // A message is a marker, the length of its header, the header and a body. A length of zero ends the stream.
  for (let at = 0; at < stream.length && stream.readInt32LE(at + 4) > 0; ) {
    const [root, body] = [follow(at + 8), at + 8 + stream.readInt32LE(at + 4)];
    at = body + long(slot(root, MESSAGE.bodyLength));
    const [type, header] = [slot(root, MESSAGE.headerType), slot(root, MESSAGE.header)];
    if (!type || !header || stream[type] !== RECORD_BATCH) continue;
    const [rows, buffers] = [long(slot(follow(header), BATCH.length)), slot(follow(header), BATCH.buffers)];
    if (!buffers) continue;
    // The buffers are validity, offsets and characters, each given as a start and a length.
    const start = (index: number) => body + long(follow(buffers) + 4 + 16 * index);
    const edge = (row: number) => start(2) + stream.readInt32LE(start(1) + 4 * row);
    for (let row = 0; row < rows; row++) texts.push(stream.toString('utf8', edge(row), edge(row + 1)));
  }
  return texts;
}
