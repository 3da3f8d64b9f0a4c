import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { loadAll } from 'js-yaml';
import t from 'tap';
import { editorSchemaText } from '#src/api/editor-schema.js';
import { configuration, login, platform, recipe } from '../support/resources.js';

// Strictly, so that no keyword of our own is left, which an editor would pass over.
const isValid = new Ajv({ strictTypes: false, validateFormats: false }).compile(JSON.parse(editorSchemaText()));
const step = { id: 'a', run: 'true' };

await t.test("the editors' schema takes what Bitten takes", async (t) => {
  const examples = readdirSync('examples', { recursive: true })
    .filter((file) => file.endsWith('.yaml'))
    .flatMap((file) => loadAll(readFileSync(`examples/${file}`, 'utf8')).filter((document) => document?.kind));
  t.ok(examples.length > 5);
  const { spec, ...bare } = platform();
  t.type(spec, 'object');
  const others = [bare, login('admin'), [step], { steps: [step] }, { apiVersion: 'v1', kind: 'Namespace' }];
  t.same(
    [...examples, ...others].filter((document) => !isValid(document)),
    [],
  );
});

await t.test('and refuses what it refuses', async (t) => {
  const wrong = [
    recipe([{ ...step, rnu: 'x' }]),
    { ...recipe([step]), spec: { steps: [step], xml: '<build/>' } },
    { ...recipe([step]), apiVersion: 'v1' },
    { ...recipe([step]), kind: 'Recipes' },
    configuration({ timeout: 'soon' }),
    [{ run: 'true' }],
    { steps: [{ ...step, onerror: 'shrug' }] },
  ];
  t.same(
    wrong.filter((document) => isValid(document)),
    [],
  );
});
