// Writes the files that are derived from the source. With --check it writes nothing, and fails if any is out of date.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { dump } from 'js-yaml';
import { customResourceDefinition } from '#src/api/crds.js';
import { editorSchemaText } from '#src/api/editor-schema.js';
import { CUSTOM_KINDS, KINDS } from '#src/api/kinds.js';
import { TABLES } from './tables.js';

process.chdir(path.join(import.meta.dirname, '..'));

const files = new Map([['schema/bitten.json', editorSchemaText()]]);
for (const kind of CUSTOM_KINDS) {
  const yaml = dump(customResourceDefinition(kind), { lineWidth: -1, noRefs: true });
  const text = `# Generated from src/api by \`npm run generate\`.\n${yaml}`;
  // Helm reads no file outside the chart, so the chart has a copy.
  for (const folder of ['crds', 'helm/files/crds']) files.set(`${folder}/${KINDS[kind].plural}.yaml`, text);
}
for (const page of readdirSync('docs').filter((name) => name.endsWith('.md'))) {
  const marked = /(<!-- generated: (.+?) -->\n)[^]*?(<!-- end -->)/g;
  const text = readFileSync(`docs/${page}`, 'utf8');
  files.set(
    `docs/${page}`,
    text.replace(marked, (_, start, name, end) => `${start}${TABLES[name]()}\n${end}`),
  );
}

for (const [file, text] of files) {
  if (existsSync(file) && readFileSync(file, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${file} is out of date: run npm run generate`);
    process.exitCode = 1;
  } else {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, text);
  }
}
