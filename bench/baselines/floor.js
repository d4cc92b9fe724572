// Usage: floor.js INPUT OUTPUT COLUMNS, the last a JSON object of DuckDB types. Prints the rows written.
import { DuckDBInstance } from '@duckdb/node-api';

const [input, output, columns] = process.argv.slice(2);
/** @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;
const types = Object.entries(JSON.parse(columns)).map(([name, type]) => `${quoted(name)}: ${quoted(type)}`);

const connection = await (await DuckDBInstance.create()).connect();
const result = await connection.run(
  `copy (from read_ndjson(${quoted(input)}, columns = {${types.join(', ')}})) to ${quoted(output)} (format parquet)`,
);
console.log(result.rowsChanged);
