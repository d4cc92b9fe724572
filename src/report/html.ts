import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { AlertpipeError } from '../support/errors.js';
import { printable, shorten } from '../support/text.js';
import { LIMITS, type ReportData } from './data.js';

/** Renders the HTML file. Text from the lake is never part of the markup: it is embedded as base64, and set as text. */
export async function renderReport(data: ReportData): Promise<string> {
  const [script, style] = [await bundled('page.js'), await bundled('page.css')];
  const json = JSON.stringify(data, (_, value: unknown) =>
    typeof value === 'string' ? printable(shorten(value, LIMITS.characters)) : value,
  );
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta http-equiv="x-dns-prefetch-control" content="off">
<meta name="referrer" content="no-referrer">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>alertpipe report</title>
<style>${style}</style>
</head>
<body>
<div id="app"><noscript>This report is drawn by a script in the file. Open it in a browser that runs JavaScript.</noscript></div>
<script id="data" type="application/gzip">${gzipSync(json).toString('base64')}</script>
<script>${script}</script>
</body>
</html>
`;
}

async function bundled(name: string): Promise<string> {
  // Resolved from the package's root, so that it works from both src/ and dist/.
  const file = fileURLToPath(new URL(`../../dist/report/${name}`, import.meta.url));
  return readFile(file, 'utf8').catch((cause: unknown) => {
    throw new AlertpipeError(`Cannot read ${file}, which is part of the report's page. Run \`npm run build\`.`, {
      cause,
    });
  });
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
