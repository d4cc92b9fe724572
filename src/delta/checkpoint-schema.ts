import type { SchemaElement } from 'hyparquet-writer';

/** A Parquet schema is its tree in depth-first order. */
type Tree = SchemaElement[];
type Repetition = SchemaElement['repetition_type'];

const int32 = (name: string): Tree => [{ name, type: 'INT32', repetition_type: 'OPTIONAL' }];
const int64 = (name: string): Tree => [{ name, type: 'INT64', repetition_type: 'OPTIONAL' }];
const boolean = (name: string): Tree => [{ name, type: 'BOOLEAN', repetition_type: 'OPTIONAL' }];

function text(name: string, repetition_type: Repetition = 'OPTIONAL'): Tree {
  return [{ name, type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' }, repetition_type }];
}

function struct(name: string, children: Tree[], traits: Partial<SchemaElement> = {}): Tree {
  return [{ name, repetition_type: 'OPTIONAL', num_children: children.length, ...traits }, ...children.flat()];
}

function textMap(name: string): Tree {
  const entries = struct('key_value', [text('key', 'REQUIRED'), text('value')], { repetition_type: 'REPEATED' });
  return struct(name, [entries], { converted_type: 'MAP', logical_type: { type: 'MAP' } });
}

function textList(name: string): Tree {
  const elements = struct('list', [text('element')], { repetition_type: 'REPEATED' });
  return struct(name, [elements], { converted_type: 'LIST', logical_type: { type: 'LIST' } });
}

export const CHECKPOINT_SCHEMA: Tree = struct(
  'checkpoint',
  [
    struct('protocol', [
      int32('minReaderVersion'),
      int32('minWriterVersion'),
      textList('readerFeatures'),
      textList('writerFeatures'),
    ]),
    struct('metaData', [
      text('id'),
      text('name'),
      text('description'),
      struct('format', [text('provider'), textMap('options')]),
      text('schemaString'),
      textList('partitionColumns'),
      textMap('configuration'),
      int64('createdTime'),
    ]),
    struct('txn', [text('appId'), int64('version'), int64('lastUpdated')]),
    struct('add', [
      text('path'),
      textMap('partitionValues'),
      int64('size'),
      int64('modificationTime'),
      boolean('dataChange'),
      text('stats'),
      textMap('tags'),
    ]),
    struct('remove', [
      text('path'),
      int64('deletionTimestamp'),
      boolean('dataChange'),
      boolean('extendedFileMetadata'),
      textMap('partitionValues'),
      int64('size'),
    ]),
  ],
  { repetition_type: undefined },
);
