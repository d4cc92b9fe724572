import type { Labels } from '../client.js';

/* The common part of Go's templates, as alerting rules use them. Whatever is not known for sure is marked as unknown. */

export const UNKNOWN = '[unknown]';

export interface TemplateData {
  /** A label of the rule's result: '' if it has none of that name, and undefined if that is not known. */
  label(name: string): string | undefined;
  externalLabels: Labels;
  value?: number;
}

type Value = string | number | undefined;

const ACTION = /\s*\{\{-\s(.*?)(?:\s-\}\}\s*|\}\})|\{\{(.*?)(?:\s-\}\}\s*|\}\})/gs;
const WORD = /"(?:[^"\\]|\\.)*"|`[^`]*`|\||[^\s|]+/g;

export function expandTemplate(template: string, data: TemplateData): string {
  let [text, end, depth] = ['', 0, 0];
  for (const match of template.matchAll(ACTION)) {
    const action = (match[1] ?? match[2] ?? '').trim();
    if (depth === 0) text += template.slice(end, match.index);
    end = match.index + match[0].length;
    if (/^(if|range|with|define|block)\b/.test(action)) text += depth++ === 0 ? UNKNOWN : '';
    else if (action === 'end') depth = Math.max(0, depth - 1);
    else if (depth === 0 && !/^(\/\*|\$\w+\s*:?=)/.test(action)) text += show(evaluate(action, data)) ?? UNKNOWN;
  }
  return text + template.slice(end);
}

function evaluate(pipeline: string, data: TemplateData): Value {
  const commands: string[][] = [[]];
  for (const word of pipeline.match(WORD) ?? []) word === '|' ? commands.push([]) : commands.at(-1)?.push(word);
  let piped: Value[] = [];
  for (const [name = '', ...words] of commands) {
    const values = [...words.map((word) => operand(word, data)), ...piped];
    if (name === 'index') piped = [operand(`${words[0]}.${values[1] ?? ' '}`, data)];
    else piped = [values.length === 0 ? operand(name, data) : call(name, values)];
  }
  return piped[0];
}

function operand(word: string, { label, externalLabels, value }: TemplateData): Value {
  if (word === '$value' || word === '.Value') return value;
  const [, source, name = ''] = /^(\$labels|\.Labels|\$externalLabels|\.ExternalLabels)\.([^\s()]+)$/.exec(word) ?? [];
  if (source)
    return /external/i.test(source) ? (Object.hasOwn(externalLabels, name) ? externalLabels[name] : '') : label(name);
  return /^(?:"([^\\]*)"|`(.*)`)$/s.test(word) ? word.slice(1, -1) : undefined;
}

function call(name: string, values: Value[]): Value {
  const [first, ...rest] = values;
  if (first === undefined || rest.includes(undefined)) return undefined;
  if (name === 'printf') return printf(String(first), rest);
  if (rest.length > 0) return undefined;
  if (name === 'toUpper') return show(first)?.toUpperCase();
  if (name === 'toLower') return show(first)?.toLowerCase();
  if (name === 'stripPort') return show(first)?.replace(/^\[(.*)\]:\d+$|^([^:]*):\d+$/, '$1$2');
  const number = first === '' ? Number.NaN : Number(first);
  if (!Number.isFinite(number)) return undefined;
  if (name === 'humanize') return Math.abs(number) >= 1 ? scaledDown(number, 1000, '') : scaledUp(number);
  if (name === 'humanize1024') return scaledDown(number, 1024, 'i');
  if (name === 'humanizePercentage') return `${general(number * 100, 4)}%`;
  return name === 'humanizeDuration' ? duration(number) : undefined;
}

function printf(format: string, values: Value[]): Value {
  let isKnown = true;
  const text = format.replace(
    /%(\d*)(?:\.(\d{0,2}))?(.)/g,
    (_, width: string, digits: string | undefined, verb: string) => {
      if (verb === '%') return '%';
      const value = values.shift();
      const precision = digits === undefined ? undefined : Number(digits);
      if (Number(width) === 0 && typeof value === 'number' && Number.isFinite(value)) {
        if (verb === 'f') return fixed(value, precision ?? 6);
        if (verb === 'g' || verb === 'v') return general(value, precision);
      }
      isKnown &&= typeof value === 'string' && !width && digits === undefined && 'sv'.includes(verb);
      return String(value);
    },
  );
  return isKnown && values.length === 0 ? text : undefined;
}

function show(value: Value): string | undefined {
  return typeof value === 'number' ? (Number.isFinite(value) ? general(value) : undefined) : value;
}

/** Go rounds an exact half to the even digit, where JavaScript rounds it up. */
function fixed(value: number, digits: number): string {
  const [, kept] = /^(.*[02468])\.?50{30}$/.exec(value.toFixed(Math.min(100, digits + 31))) ?? [];
  return kept ?? value.toFixed(digits);
}

/** Go's %g. With no precision it has the fewest digits that give the same number. */
function general(value: number, precision?: number): string {
  const [digits, power] = value
    .toExponential(precision === undefined ? undefined : Math.max(0, precision - 1))
    .split('e');
  const exponent = Number(power);
  if (exponent < -4 || exponent >= (precision ?? 21))
    return `${Number(digits)}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  return String(precision === undefined ? value : Number(fixed(value, Math.max(0, precision - 1 - exponent))));
}

function scaledDown(value: number, base: number, suffix: string): string {
  let [rest, prefix] = [value, ''];
  for (const next of 'kMGTPEZY') if (Math.abs(rest) >= base) [rest, prefix] = [rest / base, next + suffix];
  return general(rest, 4) + prefix;
}

function scaledUp(value: number): string {
  let [rest, prefix] = [value, ''];
  for (const next of 'munpfazy') if (rest !== 0 && Math.abs(rest) < 1) [rest, prefix] = [rest * 1000, next];
  return general(rest, 4) + prefix;
}

function duration(seconds: number): string {
  const whole = Math.floor(Math.abs(seconds));
  if (whole < 60) return `${scaledUp(seconds)}s`;
  const parts = [
    `${Math.floor(whole / 86_400)}d`,
    `${Math.floor(whole / 3600) % 24}h`,
    `${Math.floor(whole / 60) % 60}m`,
  ];
  const shown = parts.slice(parts.findIndex((part) => !part.startsWith('0')));
  return `${seconds < 0 ? '-' : ''}${shown.join(' ')} ${whole % 60}s`;
}
