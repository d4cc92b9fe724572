const GRAM_MASK = 2 ** 15 - 1;

/** The last three characters read, at five bits each, which leaves out their case. */
const nextGram = (gram: number, code: number) => ((gram << 5) | (code & 31)) & GRAM_MASK;

/**
 * Finds any of many short words, in any case. Every byte of input passes through here, and a table of the words' first
 * three characters is several times faster than a regular expression with as many branches.
 */
export class HintScanner {
  private readonly isStart = new Uint8Array(GRAM_MASK + 1);
  private readonly words: RegExp;

  /** Hints too short for the table. */
  private readonly short: string[];

  constructor(hints: readonly string[]) {
    this.short = [...new Set(hints.filter((hint) => hint.length < 3))];
    for (const hint of hints) this.isStart[[0, 1, 2].map((at) => hint.charCodeAt(at)).reduce(nextGram, 0)] = 1;
    this.words = new RegExp(hints.map((hint) => hint.replace(/\W/g, '\\$&')).join('|'), 'iy');
  }

  isIn(text: string): boolean {
    const { isStart, words } = this;
    for (let at = 0, gram = 0; at < text.length; at++) {
      gram = nextGram(gram, text.charCodeAt(at));
      if (isStart[gram] === 0) continue;
      words.lastIndex = Math.max(0, at - 2);
      if (words.test(text)) return true;
    }
    return this.short.some((hint) => text.includes(hint));
  }
}
