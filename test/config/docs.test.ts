import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { SETTINGS, valueAt } from '../../src/config/settings.js';

// After changing a setting, `npx vitest run test/config --update` rewrites the page.
test('the manual lists every setting as it is', async () => {
  const rows = SETTINGS.map(({ key, flag, kind, help }) => {
    const fallback = valueAt(defaultConfig(), key);
    const shown =
      typeof fallback === 'object'
        ? Object.values(fallback).join(', ')
        : fallback === undefined
          ? ''
          : (kind.show?.(fallback) ?? fallback);
    return `| \`${key}\` | ${flag ? `\`${flag.split(' ')[0]}\`` : ''} | ${shown} | ${help[0].toUpperCase()}${help.slice(1)} |`;
  });
  const table = ['| Key | Flag | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n');
  const page = readFileSync('docs/configuration.md', 'utf8').replace(
    /(?<=<!-- settings -->\n)[\s\S]*(?=<!-- end)/,
    () => `${table}\n`,
  );
  await expect(page).toMatchFileSnapshot('../../docs/configuration.md');
});
