import { load } from 'js-yaml';
import picomatch from 'picomatch';
import type { RecipeStep } from '../../../api/recipe.js';
import { InputError, messageOf } from '../../../formats/errors.js';
import type { Folder } from './folder.js';
import { quote, script, words, type Machine, type ProjectKind } from './project.js';
import { callsScript } from './node-scripts.js';
import { testsOf, type Manager, type Package } from './node-tests.js';

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const stringsIn = (value: unknown): string[] =>
  Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];

function readMapping(folder: Folder, file: string, parse: (text: string) => unknown): Record<string, unknown> {
  try {
    const value = folder.has(file) ? parse(folder.read(file)) : {};
    return isMapping(value) ? value : {};
  } catch (error) {
    throw new InputError(messageOf(error).split('\n', 1).join(''), { file: folder.pathOf(file) });
  }
}

function packageOf(folder: Folder, inherited: Iterable<string> = []): Package & { json: Record<string, unknown> } {
  const json = readMapping(folder, 'package.json', JSON.parse);
  const entries = (field: unknown): [string, string][] =>
    Object.entries(isMapping(field) ? field : {}).filter(
      (entry): entry is [string, string] => typeof entry[1] === 'string',
    );
  const names = [json.dependencies, json.devDependencies, json.optionalDependencies].flatMap(entries);
  return {
    folder,
    json,
    scripts: new Map(entries(json.scripts)),
    dependencies: new Set([...inherited, ...names.map(([name]) => name)]),
  };
}

/** The folders of a workspace's packages. */
function membersOf(folder: Folder, { workspaces }: Record<string, unknown>): string[] {
  const globs = [
    ...stringsIn(isMapping(workspaces) ? workspaces.packages : workspaces),
    ...stringsIn(readMapping(folder, 'pnpm-workspace.yaml', (text) => text.trim() && load(text)).packages),
  ].map((glob) => glob.replace(/^(!?)\.\//, '$1').replace(/\/$/, ''));
  const wanted = globs.filter((glob) => glob && !glob.startsWith('!'));
  const ignore = globs.flatMap((glob) => (glob.startsWith('!') ? glob.slice(1) : []));
  const isMember = picomatch(wanted, { ignore });
  return folder
    .matching(/\/package\.json$/)
    .map((file) => file.slice(0, -'/package.json'.length))
    .filter((dir) => isMember(dir));
}

/** With a command that leaves the lock file as it is, or absent, and keeps what is installed already. */
function managerOf(folder: Folder, declared: unknown, machine: Machine): Manager & { install: string; lock?: string } {
  const [, named, version] = /^(npm|pnpm|yarn)@([\w.-]+)/.exec(typeof declared === 'string' ? declared : '') ?? [];
  const locks = {
    pnpm: folder.first('pnpm-lock.yaml'),
    yarn: folder.first('yarn.lock'),
    npm: folder.first('npm-shrinkwrap.json', 'package-lock.json'),
  };
  const name =
    (['pnpm', 'yarn', 'npm'] as const).find((each) => (named ? each === named : locks[each])) ??
    (folder.has('pnpm-workspace.yaml') ? 'pnpm' : 'npm');
  const lock = locks[name];
  // `npm ci` would first delete node_modules, be it the working tree's or the cache's.
  if (name === 'npm') return { name, command: name, lock, install: 'install --no-save --no-audit --no-fund' };
  if (name === 'yarn' && (version ? !version.startsWith('1.') : folder.read('yarn.lock').includes('\n__metadata:'))) {
    const command = machine.has('yarn') && folder.read('.yarnrc.yml').includes('yarnPath') ? name : 'corepack yarn';
    return { name, command, lock, install: `install ${lock ? '--immutable' : '--no-immutable'}`, hasNoBin: true };
  }
  const format = /^lockfileVersion: '?(\d)/.exec(folder.read('pnpm-lock.yaml'))?.[1] ?? '';
  const release = version ?? (name === 'yarn' ? '1' : ({ 5: '7', 6: '8' }[format] ?? '10'));
  const command = machine.has(name) ? name : `npx --yes ${name}@${release}`;
  return { name, command, lock, install: `install ${lock ? '--frozen-lockfile' : '--no-lockfile'}` };
}

function buildOf(root: Package, members: [string, Package][], { name, command }: Manager): string | undefined {
  if (root.scripts.has('build')) return `${command} run build`;
  const built = members.filter(([, { scripts }]) => scripts.has('build'));
  if (built.length === 0) return undefined;
  if (name === 'yarn') return script(...built.map(([dir]) => `(cd ${quote(dir)} && ${command} run build)`));
  return name === 'npm' ? 'npm run build --workspaces --if-present' : `${command} --recursive run build`;
}

export const node: ProjectKind = {
  name: 'node',
  marker: /^package\.json$/,
  detect(folder, machine) {
    const root = packageOf(folder);
    const manager = managerOf(folder, root.json.packageManager, machine);
    const members = membersOf(folder, root.json).map((dir): [string, Package] => [
      dir,
      packageOf(folder.under(dir), root.dependencies),
    ]);
    const own = testsOf(root, manager, { guess: members.length === 0 });
    // A script that only calls those of the packages could not tell each where to report.
    const ofMembers = own?.runners.length
      ? []
      : members.flatMap(([dir, member]) => {
          const tests = testsOf(member, manager, { toRoot: dir.replace(/[^/]+/g, '..') });
          return tests ? [{ ...tests, step: { ...tests.step, dir } }] : [];
        });
    const tests = ofMembers.length > 0 ? ofMembers : own ? [own] : [];
    const testBuilds = own && ofMembers.length === 0 && callsScript(root.scripts, 'test', 'build');
    const build = testBuilds ? undefined : buildOf(root, members, manager);
    if (tests.length === 0 && !build) return undefined;

    const steps: RecipeStep[] = [];
    if (root.dependencies.size + members.length > 0 || manager.hasNoBin) {
      const paths = manager.hasNoBin ? ['~/.yarn/berry/cache'] : ['node_modules'];
      const cache = [{ paths, key: [manager.lock ?? 'package.json'] }];
      steps.push({ id: 'install', cache, run: words(manager.command, manager.install) });
    }
    if (build) steps.push({ id: 'build', run: build });
    return {
      title: [
        manager.name + (members.length > 0 ? ' workspaces' : ''),
        ...new Set(tests.flatMap(({ runners }) => runners)),
      ].join(', '),
      needs: manager.command.split(' ', 1),
      notes: tests.length > 0 ? [...new Set(tests.flatMap(({ note }) => note ?? []))] : ['It has no test script yet.'],
      covers: (dir) => members.some(([member]) => `${dir}/`.startsWith(`${member}/`)),
      steps: [...steps, ...tests.map(({ step }) => step)],
    };
  },
};
