/** Reads the manifests that `-f` names. */
import { readdir, readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import type { Draft } from '../../api/kinds.js';
import { parseManifests } from '../../api/manifests.js';
import { Annotation } from '../../api/meta.js';
import { codeOf, InputError, messageOf } from '../../formats/errors.js';
import { decodeDocument } from '../../formats/text.js';
import { parseYaml } from '../../formats/yaml.js';

export interface Loaded {
  resources: Draft[];
  errors: string[];
  warnings: string[];
}

/** A path names a file, or a directory whose YAML and JSON files count, as for `kubectl apply -f`. */
export async function manifestFilesOf(place: string): Promise<string[]> {
  if (!(await stat(place)).isDirectory()) return [place];
  const names = (await readdir(place)).filter((name) => /^[^.#].*\.(ya?ml|json)$/i.test(name));
  return names.sort().map((name) => path.join(place, name));
}

/** Whether a file holds a recipe by itself, in XML or YAML, and not manifests. */
export function isRecipeFile(text: string): boolean {
  if (text.trimStart().startsWith('<')) return true;
  const [{ value = undefined } = {}] = parseYaml(text);
  return (
    Array.isArray(value) || (typeof value === 'object' && value !== null && !('kind' in value || 'apiVersion' in value))
  );
}

export function describeFailure(error: unknown): string {
  if (error instanceof InputError) return error.message;
  return codeOf(error) === 'ENOENT' ? 'there is no such file or directory' : `it cannot be read: ${messageOf(error)}`;
}

/** Changes whenever one of the files does. */
export async function fingerprintOf(places: readonly string[]): Promise<string> {
  const stamp = async (file: string): Promise<string> => {
    const { ino, size, mtimeMs, ctimeMs } = await stat(file);
    return `${file} ${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  };
  const stamps = places.map(async (place) => Promise.all((await manifestFilesOf(place)).map(stamp)));
  return JSON.stringify(await Promise.all(stamps.map((found) => found.catch(codeOf))));
}

/** Notes where a resource came from, and takes a repository's relative path from there: slaves run elsewhere. */
function placed(resource: Draft, file: string): Draft {
  const metadata = {
    ...resource.metadata,
    annotations: { ...resource.metadata.annotations, [Annotation.manifest]: file },
  };
  const source = resource.kind === 'BuildConfiguration' ? resource.spec.source : undefined;
  if (source && !path.isAbsolute(source.url) && !/^([^/]*:|-)/.test(source.url))
    source.url = path.resolve(path.dirname(file), source.url);
  return { ...resource, metadata };
}

export async function loadManifests(places: readonly string[]): Promise<Loaded> {
  const loaded: Loaded = { resources: [], errors: [], warnings: [] };
  const defined = new Map<string, string>();
  const unreadable = (file: string) => (error: unknown) =>
    void loaded.errors.push(`${file}: ${describeFailure(error)}`);
  const files = await Promise.all(places.map((place) => manifestFilesOf(place).catch(unreadable(place))));
  for (const file of new Set(files.flatMap((found) => found?.map((name) => path.normalize(name)) ?? []))) {
    const text = await readFile(file).then(decodeDocument).catch(unreadable(file));
    const { manifests, errors, warnings } = parseManifests(text ?? '');
    loaded.errors.push(...errors.map((error) => `${file}: ${error}`));
    loaded.warnings.push(...warnings.map((warning) => `${file}: ${warning}`));
    for (const manifest of manifests) {
      const { resource } = manifest;
      const [what, here] = [`${resource.kind} ${resource.metadata.name}`, `${file}: line ${manifest.lineOf([])}`];
      if (defined.has(what)) loaded.errors.push(`${here}: ${what} is already defined at ${defined.get(what)}`);
      defined.set(what, here);
      loaded.resources.push(placed(resource, file));
    }
  }
  return loaded;
}
