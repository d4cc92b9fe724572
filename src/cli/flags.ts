import { InvalidArgumentError, Option } from 'commander';

export function countOption(flags: string, help: string, fallback: number): Option {
  return new Option(flags, help).default(fallback).argParser((text) => {
    if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
    return Number(text);
  });
}

/** One of some words, in any letter case. */
export function wordOption(flags: string, help: string, words: readonly string[]): Option {
  return new Option(flags, `${help} (${words.join(', ')})`).argParser((text) => {
    const word = words.find((each) => each.toLowerCase() === text.toLowerCase());
    if (!word) throw new InvalidArgumentError(`It must be one of ${words.join(', ')}.`);
    return word;
  });
}
