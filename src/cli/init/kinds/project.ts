/** What each kind of project is detected with, and what it gives. */
import type { RecipeStep } from '../../../api/recipe.js';
import { OWN_FOLDER } from '../../embedded/own-folder.js';
import type { Folder } from './folder.js';

/** What is installed where `bitten init` runs. */
export interface Machine {
  has(program: string): boolean;
  hasPythonModule(name: string): boolean;
}

export interface Project {
  /** Its tools, for people: "pnpm, Vitest". */
  title: string;
  /** Their ids need be unique only among themselves, and their `dir` is from the project's folder. */
  steps: RecipeStep[];
  /** The programs that its steps start. */
  needs: string[];
  /** What is left for its owner to do. */
  notes?: string[];
  /** The folders under it that it builds too; default: all of its kind. */
  covers?: (dir: string) => boolean;
}

export interface ProjectKind {
  /** Tells its steps from those of another kind in the same folder. */
  name: string;
  /** A folder is looked at if the name of one of its files matches. */
  marker: RegExp;
  /** Whether the whole directory is worth a look although nothing marks it. */
  isUnmarked?(root: Folder): boolean;
  detect(folder: Folder, machine: Machine): Project | undefined;
}

export const REPORTS = `${OWN_FOLDER}/reports`;

export function script(...lines: (string | false | undefined)[]): string {
  const kept = lines.filter(Boolean);
  return kept.join('\n') + (kept.length > 1 ? '\n' : '');
}

/** A script that writes reports. */
export const reporting = (...lines: (string | false | undefined)[]): string => script(`mkdir -p ${REPORTS}`, ...lines);

/** The fields of a step whose report is what a command prints. Without pipefail, `tee` would hide its exit status. */
export function reportingOutput(
  command: string,
  format: NonNullable<RecipeStep['reports']>[number]['format'],
  name: string,
  filter?: string,
): Required<Pick<RecipeStep, 'shell' | 'run' | 'reports'>> {
  const file = `${REPORTS}/${name}`;
  return {
    shell: 'bash -o pipefail',
    run: reporting(`${command} 2>&1 | tee ${file}${filter ? ` |\n  ${filter}` : ''}`),
    reports: [{ format, file }],
  };
}

export function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export const words = (...all: (string | false | undefined)[]): string => all.filter(Boolean).join(' ');
