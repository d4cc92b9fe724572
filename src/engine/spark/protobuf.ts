/* As much of the Protocol Buffers wire format as a few requests and one reply need. */

type Value = string | number | Buffer;

/** Values by field number. A Buffer is a nested message, and a list is a repeated field. */
export function message(fields: Record<number, Value | readonly Value[]>): Buffer {
  const parts = Object.entries(fields).flatMap(([number, values]) =>
    [values].flat().flatMap((value) => {
      if (typeof value === 'number') return [varint(Number(number) * 8), varint(value)];
      const bytes = typeof value === 'string' ? Buffer.from(value) : value;
      return [varint(Number(number) * 8 + 2), varint(bytes.length), bytes];
    }),
  );
  return Buffer.concat(parts);
}

/** The bytes of a message, string or bytes field. */
export function field(bytes: Buffer, wanted: number): Buffer | undefined {
  let at = 0;
  const next = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes.readUInt8(at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  while (at < bytes.length) {
    const tag = next();
    const type = tag % 8;
    if (type === 0) next();
    else {
      const length = type === 2 ? next() : type === 1 ? 8 : 4;
      if (tag === wanted * 8 + 2) return bytes.subarray(at, at + length);
      at += length;
    }
  }
  return undefined;
}

function varint(value: number): Buffer {
  const bytes: number[] = [];
  let left = value;
  for (; left >= 128; left = Math.floor(left / 128)) bytes.push((left % 128) + 128);
  return Buffer.from([...bytes, left]);
}
