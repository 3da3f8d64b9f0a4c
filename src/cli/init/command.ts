import { lstatSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import type { RecipeStep } from '../../api/recipe.js';
import { InputError, messageOf } from '../../formats/errors.js';
import { stderr, stdout, type Terminal } from '../client/terminal.js';
import { PROJECT_FILE } from '../embedded/project-file.js';
import { detectProjects, stepsOf, type Found } from './detect.js';
import { manifestsText, nameFor } from './manifests.js';
import { folderOf, repositoryOf, thisMachine, type Repository } from './survey.js';

const KNOWN =
  'package.json with a test or build script, Python tests, go.mod, Cargo.toml, pom.xml, build.gradle, CMakeLists.txt, a .NET project and a Makefile';
const COVERAGE_FORMATS = ['lcov', 'cobertura', 'jacoco', 'gocover'];

function init({ print }: { print?: boolean }): void {
  const dir = process.cwd();
  if (!print && lstatSync(PROJECT_FILE, { throwIfNoEntry: false }))
    throw new InputError(`${PROJECT_FILE} is there already, and is left as it is; --print shows what would be written`);
  const repository = repositoryOf(dir);
  const projects = detectProjects(folderOf(dir, repository), thisMachine);
  if (projects.length === 0)
    throw new InputError(`found nothing to build in ${dir}. It looks for ${KNOWN}. For others, see docs/recipes.md`);
  const steps = stepsOf(projects, repository?.prefix);
  const text = manifestsText(nameFor(path.basename(dir)), steps, repository);
  for (const project of projects) sayFound(print ? stderr : stdout, project);
  if (print) return void process.stdout.write(text);
  try {
    writeFileSync(PROJECT_FILE, text, { flag: 'wx' });
  } catch (error) {
    throw new InputError(`it cannot be written: ${messageOf(error)}`, { file: PROJECT_FILE });
  }
  sayNext(steps, repository);
}

function sayFound(terminal: Terminal, { title, dir, steps, needs, notes = [] }: Found): void {
  const formats = steps.flatMap(({ reports = [] }) => reports.map(({ format }) => format ?? ''));
  const coverage = formats.some((format) => COVERAGE_FORMATS.includes(format)) ? ', with coverage' : '';
  terminal.say('Found ', [title, 'bold'], dir && ` in ${dir}/`, coverage);
  const missing = needs.filter((program) => !thisMachine.has(program));
  for (const program of missing) terminal.say([`  It needs ${program}, which is not on the PATH.`, 'yellow']);
  for (const note of notes) terminal.say(`  ${note}`);
}

function sayNext(steps: RecipeStep[], repository?: Repository): void {
  const next = (command: string, what: string): void => stdout.say('  ', [command.padEnd(14), 'cyan'], what);
  stdout.say(`Wrote ${PROJECT_FILE}, with the steps checkout, ${steps.map(({ id }) => id).join(', ')}.`);
  stdout.say();
  stdout.say('Next:');
  next('bitten run', 'runs the steps on this working tree');
  if (!repository) next('git init', 'as a master builds from a repository');
  if (!repository?.hasCommit || repository.hasChanges)
    next('git commit', 'your files, as a master builds only commits');
  next('bitten serve', 'builds each new commit, with pages at http://127.0.0.1:8080');
}

export function register(program: Command): void {
  program
    .command('init')
    .description(`Write a ${PROJECT_FILE} for the project in this directory; it overwrites nothing`)
    .option('--print', 'print it, and write no file')
    .action(init);
}
