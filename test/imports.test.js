import { ESLint } from 'eslint';
import t from 'tap';
import typescript from 'typescript-eslint';

// The project's own configuration, without the rules that need types and so take long.
const eslint = new ESLint({ overrideConfig: typescript.configs.disableTypeChecked });

async function complaints(filePath, text) {
  const [{ messages }] = await eslint.lintText(text, { filePath });
  return messages.filter(({ ruleId }) => /imports/.test(ruleId)).map(({ message }) => message);
}

for (const [why, file, text, expected] of [
  ['downward', 'src/web/links.ts', "import '../master/history/branch.js';", undefined],
  [
    'two files',
    'src/api/fields.ts',
    "import type {} from './build.js';",
    /cycle: src\/api\/fields.ts -> src\/api\/build/,
  ],
  [
    'a folder and one in it',
    'src/web/links.ts',
    "await import('./feeds/badge.js');",
    /cycle: src\/web -> src\/web\/feeds/,
  ],
  ['upward', 'src/store/cache.ts', "export * from '../app/master.js';", /src\/store may not import from src\/app/],
  ['a neighbour', 'src/web/links.ts', "import '../notify/plan.js';", /src\/web may not import from src\/notify/],
  ['the slave using the master', 'src/slave/exit.ts', "import '../store/cache.js';", /restricted/],
  ['the master using the slave', 'src/app/start.ts', "import '../slave/exit.js';", /may not import from src\/slave/],
]) {
  const found = await complaints(file, text);
  if (expected) t.match(found.join('\n'), expected, why);
  else t.same(found, [], why);
}
