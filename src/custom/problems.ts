import type { Config } from '../config/config.js';
import type { SqlFault } from '../engine/duckdb/faults.js';
import { suggestion } from '../support/text.js';
import type { Table } from '../tables/table.js';
import { placeholdersIn } from './parameters.js';

/** Gathers what is wrong with the declarations, so that all of it is reported at once. */
export class Problems {
  private readonly found: { place: string | readonly string[]; message: string }[] = [];

  constructor(private readonly config: Config) {}

  /** Records a problem at a path in the config file. Takes undefined from a check that found none. */
  add(path: readonly string[], message: string | undefined): undefined {
    if (message) this.found.push({ place: path, message });
  }

  inFile(file: string, { line, message }: SqlFault): undefined {
    this.found.push({ place: `${file}:${line}`, message });
  }

  async lines(): Promise<string[]> {
    if (this.found.length === 0) return [];
    const { origin } = this.config;
    const document = origin && (await (await import('../config/document.js')).readDocument(origin.file));
    const inConfig = (path: readonly string[]) => document?.place([...(origin?.at ?? []), ...path]) ?? path.join('.');
    const lines = this.found.map(
      ({ place, message }) => `${typeof place === 'string' ? place : inConfig(place)}: ${message}`,
    );
    return [...new Set(lines)];
  }
}

export function unknownParameters(text: string, { params }: Config): SqlFault[] {
  return placeholdersIn(text)
    .filter(({ name }) => /^\D/.test(name) && !Object.hasOwn(params, name))
    .map(({ name, line }) => {
      const help = suggestion(name, Object.keys(params)) || ` Set it under "params", or with --param ${name}=VALUE.`;
      return { line, message: `the parameter $${name} has no value.${help}` };
    });
}

/** The message for a column that the table lacks, or undefined if it has it. */
export function lacksColumn({ name, columns }: Pick<Table, 'name' | 'columns'>, column: string): string | undefined {
  const known = Object.keys(columns);
  if (known.includes(column)) return undefined;
  return `${name} has no column "${column}".${suggestion(column, known) || ` It has: ${known.join(', ')}.`}`;
}
