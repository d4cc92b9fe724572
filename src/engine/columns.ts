/** Delta's names for the types that our tables use. */
export type ColumnType = 'string' | 'long' | 'integer' | 'double' | 'boolean' | 'timestamp' | 'date';

/** Column names in order, with their types. */
export type Columns = Readonly<Record<string, ColumnType>>;
