import { InvalidArgumentError, Option } from 'commander';

export function countOption(flags: string, help: string, fallback: number): Option {
  return new Option(flags, help).default(fallback).argParser((text) => {
    if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
    return Number(text);
  });
}

/** An option whose value is one of `words`, in any letter case. */
export function choiceOption(flags: string, help: string, words: readonly string[]): Option {
  return new Option(flags, `${help} (${words.join(', ')})`).argParser((text) => {
    const word = words.find((each) => each.toLowerCase() === text.toLowerCase());
    if (!word) throw new InvalidArgumentError(`It must be one of ${words.join(', ')}.`);
    return word;
  });
}
