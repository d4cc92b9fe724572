import type { Config } from '../config/config.js';
import type { Expectation } from '../config/custom.js';
import type { Table } from '../tables/table.js';
import { bind } from './parameters.js';
import { type Problems, unknownParameters } from './problems.js';
import type { SchemaCache } from './schema-cache.js';

/** A table's expectations with their parameters bound, once each is known to be a condition on one of its rows. */
export async function checkedExpectations(
  table: Table,
  { config, schemaCache, problems }: { config: Config; schemaCache: SchemaCache; problems: Problems },
): Promise<Expectation[]> {
  const select = (condition: string) => `select (${condition}\n) from ${table.name}`;
  async function faultsOf(condition: string): Promise<string[]> {
    const { faults, reads, combines } = await schemaCache.outline(select(condition));
    const found = [...faults, ...unknownParameters(condition, config)].map(({ message }) => message);
    if (found.length > 0) return found;
    if (reads.length > 1 || combines)
      return ['a condition sees one row at a time. Count or join in a table of your own, and put the rule on that.'];
    const columns = await schemaCache.describe(select(bind(condition, config.params)), [table]);
    if (!Array.isArray(columns)) return [columns.message];
    const types = columns.map(({ type }) => type).join(', ');
    return types === 'BOOLEAN' ? [] : [`it must be true or false, not ${types}. Compare it with something.`];
  }

  const rules = config.expectations[table.name] ?? [];
  for (const [index, { name, condition }] of rules.entries()) {
    for (const fault of await faultsOf(condition))
      problems.add(['expectations', table.name, `${index}`, 'condition'], `expectation "${name}": ${fault}`);
  }
  return rules.map((rule) => ({ ...rule, condition: bind(rule.condition, config.params) }));
}
