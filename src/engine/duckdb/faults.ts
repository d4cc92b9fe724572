export interface SqlFault {
  /** Counted from 1. */
  line: number;
  message: string;
}

/** Reduces a DuckDB error to a one-line message and the line of SQL that it points at. */
export function faultOf(message: string): SqlFault {
  const [text = ''] = message.split(/\n+LINE \d+:/);
  const sentence = text
    .replace(/^(Failed to [\w ]+: )?[\w ]+ Error: /, '')
    .replace(/\s*\n\s*Candidate functions:.*/s, '')
    .replace(/\s*\n\s*/g, ' ')
    .trim();
  return { line: Number(/\nLINE (\d+):/.exec(message)?.[1] ?? 1), message: sentence.replace(/(?<![.?!])$/, '.') };
}
