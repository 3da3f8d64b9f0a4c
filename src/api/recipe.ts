import type { Static } from '@sinclair/typebox';
import { commonStatus } from './conditions.js';
import { choice, count, duration, flag, group, list, map, optional, resourceName, text } from './fields.js';
import { IfSchema } from './if.js';
import type { Resource } from './meta.js';

const REPORT_FORMATS = [
  'junit',
  'nunit',
  'trx',
  'tap',
  'gotest',
  'libtest',
  'jest',
  'cobertura',
  'lcov',
  'jacoco',
  'clover',
  'gocover',
  'checkstyle',
  'sarif',
  'pylint',
  'gcc',
  'msbuild',
  'eslint',
  'cargo',
  'gobench',
  'googlebench',
  'pytest-benchmark',
  'bitten',
] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

const RecipeStepSchema = group(
  'One step. Its parts run in this order: checkout, download, cache, run, reports, attach.',
  {
    id: text('The name of the step, unique in the recipe.', { minLength: 1 }),
    description: optional(text('What the step does.')),
    onerror: optional(
      choice('If the step fails: fail ends the build (the default), continue goes on but fails it, ignore goes on.', [
        'fail',
        'continue',
        'ignore',
      ]),
    ),
    if: optional(IfSchema),
    always: optional(flag('Runs it also after a failure that skips the other steps, to clean up or to keep evidence.')),
    env: optional(
      map("Environment variables for this step. They win over the configuration's.", text('The value, as written.')),
    ),
    checkout: optional(
      group("Checks out the revision being built from the configuration's source.", {
        dir: optional(text('Where to; default: the build directory.')),
        depth: optional(count('For git, how many commits to fetch; default: all.')),
        submodules: optional(flag('For git, whether to check out submodules too.')),
      }),
    ),
    download: optional(
      list(
        'Attachments to fetch from the builds that this one depends on.',
        group('One attachment.', {
          from: resourceName('A configuration that dependsOn names.'),
          file: text("The attachment's name.", { minLength: 1 }),
          dest: optional(text('The file to write; default: the same name.')),
        }),
      ),
    ),
    cache: optional(
      list(
        'Directories that are restored before run, and saved after the step has passed.',
        group('One cache.', {
          paths: list('What it holds.', text('A path under dir, or under ~.', { minLength: 1 }), { minItems: 1 }),
          key: optional(list('The files whose contents tell entries apart.', text('A glob.', { minLength: 1 }))),
        }),
      ),
    ),
    tests: optional(
      list(
        'The test files. Those to run are listed, one a line, in the file $BITTEN_TESTS.',
        text('A glob under dir; ! leaves its matches out.', { minLength: 1 }),
        { minItems: 1 },
      ),
    ),
    retries: optional(
      count('How often to run again after a failure: with tests, only the files that failed.', { maximum: 10 }),
    ),
    run: optional(text('A shell script, run as written. Build variables are in its environment, as BITTEN_NAME.')),
    shell: optional(
      text('The program that runs the script, with any arguments; default: that of a #! first line, or sh.', {
        minLength: 1,
      }),
    ),
    dir: optional(text('The directory of cache, tests, run, reports and attach; default: the build directory.')),
    timeout: optional(duration('How long run may take; default: no limit.')),
    reports: optional(
      list(
        'Result files to read, also when run has failed.',
        group('One kind of result file.', {
          format: optional(choice('Its format. Default: told from its content.', REPORT_FORMATS)),
          file: text('Its path, or a glob.', { minLength: 1 }),
        }),
      ),
    ),
    attach: optional(list('Files to keep with the build.', text('A file, a directory or a glob.', { minLength: 1 }))),
  },
);

export const RecipeSpecSchema = group(
  'What a build does.',
  {
    xml: optional(text('A Bitten recipe, unchanged.')),
    steps: optional(list('The steps in YAML, in place of xml.', RecipeStepSchema, { minItems: 1 })),
  },
  { exactlyOne: ['xml', 'steps'] },
);

export const RecipeStatusSchema = group('What the master made of the recipe.', {
  ...commonStatus,
  steps: optional(count('How many steps it has.')),
  warnings: optional(list('What looks wrong but does not stop it from running.', text('A warning.'))),
});

export type RecipeStep = Static<typeof RecipeStepSchema>;
export type RecipeResource = Resource<'Recipe', Static<typeof RecipeSpecSchema>, Static<typeof RecipeStatusSchema>>;
