/*
 * A table's revision is a digest of the code that can decide its rows: its definition, and every top-level
 * declaration that this refers to, through any number of imports. It errs towards changing: a needless rebuild costs
 * time, but a missed one leaves wrong rows. So a rename, or new spacing inside an SQL string, changes it too.
 */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { locate, parseModule } from './modules.js';

/**
 * @typedef {import('./modules.js').Node} Node
 * @typedef {import('./modules.js').Module} Module
 * @typedef {{ module: Module, node: Node }} Code
 */

/**
 * Exports that decide a table's rows, though its definition does not refer to them.
 *
 * @type {Record<string, string[]>}
 */
const BUILT_ELSEWHERE = { gold_incidents: ['withContext'], platinum_incidents: ['platinumBuilder'] };
/** Tables get these as an argument, so each helper counts for the tables whose code mentions its name. */
const DIALECTS = ['duckdbDialect', 'sparkDialect'];
const LAYOUT = new Set(['start', 'end', 'range', 'loc', 'shorthand']);

/**
 * The TypeScript and JSON files under a folder, by path from it.
 *
 * @param {string} folder
 */
export function readSources(folder) {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => /\.(ts|json)$/.test(path));
  // Platinum's code reads its own revision, which cannot be part of its digest.
  const code = paths.filter((path) => !path.endsWith('revisions.json'));
  return new Map(code.map((path) => [path, readFileSync(join(folder, path), 'utf8')]));
}

/**
 * The revision of each derived table, by name.
 *
 * @param {Map<string, string>} sources
 *
 * @returns {Record<string, string>}
 */
export function revisionsOf(sources) {
  const program = new Program(sources);
  const tables = program.elements(program.exportNamed('DERIVED_TABLES')).map((table) => {
    const name = propertyOf(table, 'name')?.node.value.value;
    if (!name) throw new Error(`${table.module.path}: a derived table must be an object with a literal name.`);
    return [name, digestOf(program, table, BUILT_ELSEWHERE[name] ?? [])];
  });
  return Object.fromEntries(tables.sort());
}

class Program {
  /** @type {Map<string, Module>} */
  #modules = new Map();

  /** @param {Map<string, string>} sources */
  constructor(sources) {
    this.sources = sources;
  }

  /**
   * Undefined for a package.
   *
   * @param {string} path
   */
  module(path) {
    const source = this.sources.get(path);
    if (source !== undefined && !this.#modules.has(path)) this.#modules.set(path, parseModule(path, source));
    return this.#modules.get(path);
  }

  /**
   * What a name stands for in a file: nothing if it is local, global or from a package.
   *
   * @param {string} path
   *
   * @param {string} name
   *
   * @returns {Code[]}
   */
  resolve(path, name, isExport = true) {
    const module = this.module(path);
    if (!module) return [];
    if (name === '*') {
      const names = [...module.declared.keys(), ...module.exported.keys()];
      return [
        ...names.flatMap((each) => this.resolve(path, each)),
        ...module.starred.flatMap((from) => this.resolve(from, '*')),
      ];
    }
    const link = (isExport && module.exported.get(name)) || module.imported.get(name);
    if (link) return this.resolve(link.from, link.name, link.from !== path);
    const node = module.declared.get(name);
    if (node) return [{ module, node }];
    return isExport ? module.starred.flatMap((from) => this.resolve(from, name)) : [];
  }

  /** @param {string} name */
  exportNamed(name) {
    const pattern = new RegExp(`^export (const|(async )?function) ${name}\\b`, 'm');
    const [code, another] = [...this.sources].flatMap(([path, text]) =>
      pattern.test(text) ? this.resolve(path, name) : [],
    );
    if (code && !another) return code;
    throw new Error(`src/ must export one ${name}. If it was renamed, rename it in scripts/revisions/digest.js too.`);
  }

  /**
   * The declarations that a list names, with `...others` spread.
   *
   * @param {Code} list
   *
   * @returns {Code[]}
   */
  elements({ module, node }) {
    return node.init.elements.flatMap((/** @type {Node} */ { name, argument }) => {
      const [code] = this.resolve(module.path, argument?.name ?? name, false);
      if (!code) throw new Error(`${module.path}: ${node.id.name} must list its tables by name.`);
      return argument ? this.elements(code) : [code];
    });
  }
}

/**
 * One property of a declared object, unless a spread or `this` could bring in others.
 *
 * @param {Code} code
 *
 * @param {string} name
 */
function propertyOf({ module, node }, name) {
  /** @type {Node[]} */
  const properties = node.init?.properties ?? [];
  const last = properties.findLast(({ key, computed }) => !key || computed || key.name === name);
  return last?.key?.name === name && !last.computed ? { module, node: last } : undefined;
}

/**
 * @param {Program} program
 *
 * @param {Code} table
 *
 * @param {string[]} others
 */
function digestOf(program, table, others) {
  /** @type {Map<Node, Code>} */
  const reached = new Map();
  const mentioned = new Set();
  // An input's rebuild reaches its readers as changed rows. A table that accumulates never takes a row back, though.
  const followsInputs = propertyOf(table, 'accumulates') !== undefined;

  /** @param {Code} code */
  function reach(code) {
    if (reached.has(code.node)) return;
    reached.set(code.node, code);
    for (const node of code.module.statements) reach({ module: code.module, node });
    visit(code.module.path, code.node);
  }

  /**
   * Of another table, only the property that is used counts.
   *
   * @param {string} path
   *
   * @param {string} name
   *
   * @param {string} [property]
   */
  function refer(path, name, property) {
    mentioned.add(name);
    for (const code of program.resolve(path, name, false)) {
      const part =
        property && (propertyOf(code, 'layer') || DIALECTS.includes(code.node.id?.name)) && propertyOf(code, property);
      reach(part && !usesThis(part.node) ? part : code);
    }
  }

  /**
   * @param {string} path
   *
   * @param {Node | null} node
   * @returns {void}
   */
  function visit(path, node) {
    if (!node || typeof node !== 'object') return;
    const { type, computed, key, value, object, property, source } = node;
    if (type === 'Identifier') return refer(path, node.name);
    if (type === 'ImportExpression' && source.value) program.resolve(locate(path, source.value), '*').forEach(reach);
    if (type === 'MemberExpression' && !computed) {
      mentioned.add(property.name);
      return object.type === 'Identifier' ? refer(path, object.name, property.name) : visit(path, object);
    }
    if (type === 'Property' && !computed) {
      mentioned.add(key.name);
      const isInput = key.name === 'table' && value.type === 'Identifier' && !followsInputs;
      return isInput ? refer(path, value.name, 'name') : visit(path, value);
    }
    for (const child of Object.values(node)) visit(path, child);
  }

  for (const code of [table, ...others.map((name) => program.exportNamed(name))]) reach(code);
  const dialects = DIALECTS.map((name) => program.exportNamed(name));
  for (let size = 0; size < reached.size; ) {
    size = reached.size;
    for (const { module, node } of dialects) {
      for (const helper of node.init.properties)
        if (!helper.key || mentioned.has(helper.key.name)) reach({ module, node: helper });
    }
  }
  // In the order of reaching, which does not depend on the files that the code is in.
  const texts = [...reached.keys()].map(textOf);
  return createHash('sha256').update(texts.join('\n')).digest('hex').slice(0, 12);
}

const usesThis = (/** @type {Node} */ node) => textOf(node).includes('"ThisExpression"');

/** @param {Node} node */
function textOf(node) {
  return JSON.stringify(node, function (key, value) {
    // A string's quotes are layout, but the raw text of a template is what String.raw gives.
    if (LAYOUT.has(key) || (key === 'raw' && this.type === 'Literal')) return undefined;
    return typeof value === 'bigint' ? `${value}n` : value;
  });
}
