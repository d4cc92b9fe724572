/** Delta's names for the types that our tables use. */
export type ColumnType = 'string' | 'long' | 'integer' | 'double' | 'boolean' | 'timestamp' | 'date';

/** Column names in order, with their types. */
export type Columns = Readonly<Record<string, ColumnType>>;

/** Delta's JSON for a nested type. */
export type NestedType =
  | { type: 'struct'; fields: { name: string; type: string | object }[] }
  | { type: 'array'; elementType: string | object }
  | { type: 'map'; keyType: string | object; valueType: string | object };

/** The same for any Delta table: a type may be any of Delta's names, or the JSON of a nested type. */
export type DeltaColumns = Readonly<Record<string, string | object>>;
