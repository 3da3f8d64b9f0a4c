/** Writes `bitten.yaml`. */
import path from 'node:path';
import { dump } from 'js-yaml';
import { API_VERSION } from '../../api/meta.js';
import type { RecipeStep } from '../../api/recipe.js';
import { SCHEMA_POINTER } from '../embedded/own-folder.js';
import type { Repository } from './survey.js';

const MAX_NAME = 40;
const ORDER = ['id', 'dir', 'onerror', 'env', 'cache', 'checkout', 'shell', 'run', 'reports'] as const;

/** The nearest to a directory's name that a resource may have. */
export function nameFor(directory: string): string {
  const plain = directory.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  return (plain.match(/[a-z0-9]+/g) ?? []).join('-').slice(0, MAX_NAME).replace(/-$/, '') || 'project';
}

/** One field, with what is nested deeper than `flowLevel` on one line. */
const field = (name: string, value: unknown, flowLevel = 1): string =>
  dump({ [name]: value }, { flowLevel, lineWidth: -1 });
const indent = (text: string, by: string): string => text.replace(/^(?=.)/gm, by);

function stepText(step: RecipeStep): string {
  const fields = ORDER.flatMap((name) => {
    const value = step[name];
    if (value === undefined) return [];
    return field(name, value, typeof value === 'string' ? -1 : Array.isArray(value) ? 2 : 1);
  });
  return `    - ${indent(fields.join(''), '      ').trimStart()}`;
}

export function manifestsText(name: string, steps: readonly RecipeStep[], repository?: Repository): string {
  const { type, prefix = '', hasSubmodules } = repository ?? {};
  const head = (kind: string, called: string): string =>
    `apiVersion: ${API_VERSION}\nkind: ${kind}\n${field('metadata', { name: called })}`;
  const checkout = { id: 'checkout', checkout: hasSubmodules ? { submodules: true } : {} };
  const url = path.posix.relative(`/${prefix}`, '/') || '.';
  const configuration = [
    field('source', { ...(type && { type }), url, ...(prefix && { path: prefix }), pollInterval: '5s' }),
    field('recipe', { name }),
    field('platforms', ['any']),
    field('bisect', true),
  ];
  return [
    `${SCHEMA_POINTER}\n${head('Recipe', name)}spec:\n  steps:\n${[checkout, ...steps].map(stepText).join('')}`,
    `${head('TargetPlatform', 'any')}spec: {}\n`,
    `${head('BuildConfiguration', name)}spec:\n${indent(configuration.join(''), '  ')}`,
  ].join(`---\n${SCHEMA_POINTER}\n`);
}
