import { dirname, resolve } from 'node:path';
import { defaultConfig } from '../config/config.js';
import { withParams } from '../config/custom-params.js';
import { problemLines, readDocument } from '../config/document.js';
import { readSettings } from '../config/file.js';
import { resolveDeclarations } from '../custom/resolve.js';
import { BUILT_IN } from '../lake/catalog.js';
import { Lake, type LakeOptions } from '../lake/lake.js';
import { namedDestination } from '../notify/destinations.js';
import { routeWarnings } from '../notify/route-checks.js';
import { checkFormatNames } from '../sources/format-names.js';
import { messageOf } from '../support/errors.js';
import { type RouteTest, testRoute } from './route-test.js';

export interface Validation {
  file: string;
  /** Each begins with a file and a line. */
  problems: string[];
  /** The declared tables, in build order. */
  tables: { name: string; reads: string[]; columns: Record<string, string> }[];
  expectations: number;
  /** What is allowed but unlikely to be meant. Each begins with a file and a line. */
  warnings: string[];
  /** `problem` says why one cannot be posted to from here, such as a variable that is not set. */
  destinations: { name: string; format: string; problem: string | null }[];
  /** Null without labels, or while the settings have problems. */
  routing: RouteTest | null;
}

/** Checks a config file and all that it refers to. It reads no table and writes nothing. */
export async function validate(
  file: string,
  params: readonly string[] = [],
  { labels = [], ...options }: LakeOptions & { labels?: readonly string[] } = {},
): Promise<Validation> {
  const document = await readDocument(resolve(file));
  const settings = readSettings(defaultConfig(), document, [], dirname(document.file));
  const config = withParams(settings.config, params);
  try {
    checkFormatNames(config);
  } catch (error) {
    settings.problems.push({ path: ['ingest', 'format'], message: messageOf(error) });
  }
  const unusable = settings.problems.flatMap(({ path: [section, name] }) => (section !== 'expectations' && name) || []);
  const { catalog, problems } = await resolveDeclarations(new Lake(config, options), unusable);
  const declared = catalog.built.filter(({ name }) => !BUILT_IN.built.some((table) => table.name === name));
  const isSound = settings.problems.length === 0;
  const placeOfRoute = (index: number) => document.place(['notify', 'routes', String(index)]);
  return {
    file: document.file,
    problems: [...problemLines(document, settings.problems), ...problems].sort(byPlace),
    tables: [
      ...declared.map((table) => ({
        table,
        reads: Object.values(table.inputs(config)).map((input) => input.table.name),
      })),
      ...catalog.steps.flatMap(({ tables, sources }) => tables.map((table) => ({ table, reads: [...sources] }))),
    ].map(({ table: { name, columns }, reads }) => ({ name, reads, columns })),
    expectations: Object.values(catalog.expectations).flat().length,
    warnings: isSound ? problemLines(document, routeWarnings(config)).sort(byPlace) : [],
    destinations: Object.entries(config.notify.destinations).map(([name, given]) => {
      const destination = namedDestination(name, given, config.analyze.notify_timeout, options.env ?? process.env);
      return { name, format: given.format, problem: destination.problem() ?? null };
    }),
    routing: isSound && labels.length > 0 ? testRoute(config, labels, placeOfRoute, Date.now()) : null,
  };
}

const byPlace = (a: string, b: string) => a.localeCompare(b, 'en', { numeric: true });
