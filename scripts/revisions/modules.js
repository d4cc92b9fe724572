// Reads a source file as its top-level names, with types, comments and layout removed.
import { dirname, join } from 'node:path';
import { parseSync, transformSync } from 'rolldown/utils';

/**
 * @typedef {Record<string, any>} Node A node of an ESTree syntax tree.
 * @typedef {{ from: string, name: string }} Link A name in another file or package; `*` is all of it.
 * @typedef {object} Module
 * @property {string} path
 * @property {Map<string, Node>} declared
 * @property {Map<string, Link>} imported
 * @property {Map<string, Link>} exported Names that are passed on from elsewhere, or exported under another name.
 * @property {string[]} starred Files of which everything is passed on.
 * @property {Node[]} statements What runs on loading and declares nothing, such as filling a map.
 */

/**
 * The source file that an import names, or else the package.
 *
 * @param {string} path
 *
 * @param {string} specifier
 */
export function locate(path, specifier) {
  return specifier.startsWith('.') ? join(dirname(path), specifier.replace(/\.js$/, '.ts')) : specifier;
}

/**
 * @param {string} path
 *
 * @param {string} source
 *
 * @returns {Module}
 */
export function parseModule(path, source) {
  const javascript = path.endsWith('.json') ? `export default ${source}` : source;
  const { code, errors } = transformSync('module.ts', javascript, { tsconfig: false });
  if (errors.length > 0) throw new Error(`${path}: ${errors[0]?.message}`);
  /** @type {Module} */
  const module = { path, declared: new Map(), imported: new Map(), exported: new Map(), starred: [], statements: [] };
  for (const statement of /** @type {Node[]} */ (
    parseSync('module.js', code, { preserveParens: false }).program.body
  )) {
    const from = statement.source ? locate(path, statement.source.value) : path;
    const node = statement.declaration ?? statement;
    if (statement.type === 'ExportDefaultDeclaration') module.declared.set('default', node);
    else if (node.type === 'ImportDeclaration') {
      for (const { type, local, imported } of node.specifiers) {
        const name = type === 'ImportNamespaceSpecifier' ? '*' : (imported?.name ?? 'default');
        module.imported.set(local.name, { from, name });
      }
    } else if (node.type === 'ExportAllDeclaration') {
      if (node.exported) module.exported.set(node.exported.name, { from, name: '*' });
      else module.starred.push(from);
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { local, exported } of node.specifiers) module.exported.set(exported.name, { from, name: local.name });
    } else if (node.type === 'VariableDeclaration') {
      for (const each of node.declarations) for (const name of namesBoundBy(each.id)) module.declared.set(name, each);
    } else if (node.id) module.declared.set(node.id.name, node);
    else module.statements.push(node);
  }
  return module;
}

/**
 * @param {Node | null} pattern
 *
 * @returns {string[]}
 */
function namesBoundBy(pattern) {
  if (!pattern) return [];
  if (pattern.type === 'Identifier') return [pattern.name];
  return (pattern.elements ?? pattern.properties ?? [pattern.value ?? pattern.left ?? pattern.argument]).flatMap(
    namesBoundBy,
  );
}
