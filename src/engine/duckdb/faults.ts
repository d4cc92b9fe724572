export interface SqlFault {
  /** From 1. */
  line: number;
  message: string;
}

/** The engine's complaint on one line, and the line of the SQL that it points at. */
export function faultOf(message: string): SqlFault {
  const [words = ''] = message.split(/\n+LINE \d+:/);
  const sentence = words
    .replace(/^(Failed to [\w ]+: )?[\w ]+ Error: /, '')
    .replace(/\s*\n\s*Candidate functions:.*/s, '')
    .replace(/\s*\n\s*/g, ' ')
    .trim();
  return { line: Number(/\nLINE (\d+):/.exec(message)?.[1] ?? 1), message: sentence.replace(/(?<![.?!])$/, '.') };
}
