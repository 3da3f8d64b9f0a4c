/** Which blob holds what. docs/storage.md describes it. `FORMAT` must grow when an older release could not read it. */
import type { AdmittedBuild } from '../api/build.js';
import type { Draft } from '../api/kinds.js';
import type { ConfigMap } from '../api/meta.js';
import { InputError } from '../formats/errors.js';
import { readText, type Blobs } from './blobs.js';

const FORMAT = 1;

/** The ConfigMap of a namespace that holds its counter of build numbers. */
export const STATE = 'bitten-state';
/** 0 if there is no counter. */
export const nextNumberIn = (state: ConfigMap | undefined): number => Number(state?.data?.nextBuildNumber) || 0;

/** The ConfigMap, as it was `before` or new, with this counter. */
export function stateWith(namespace: string, next: number, before?: ConfigMap): Draft<ConfigMap> {
  const data = { ...before?.data, format: '1', nextBuildNumber: String(next) };
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: STATE, namespace }, ...before, data };
}

/** No namespace has an underscore in its name. */
export const SIGNING_KEY = '_master/signing-key';
/** Tokens that wait, for minutes, for the `bitten login` that asked for them. */
export const TOKEN_REQUESTS = '_master/token-requests';
const FORMAT_STAMP = '_master/format';

export const buildsOf = (namespace: string): string => `${namespace}/builds`;
export const buildPrefix = (namespace: string, number: number): string => `${buildsOf(namespace)}/${number}`;
/** For a pull request or a try: `git diff` from `status.merge.base` to `status.merge.revision`, with renames. */
export const diffKey = ({ metadata, status }: AdmittedBuild): string =>
  `${buildPrefix(metadata.namespace, status.number)}/change.diff`;
/** Each attempt has a folder of its own, so that a slave that has lost the build cannot write into its successor's. */
export const attemptPrefix = ({ metadata, status }: AdmittedBuild): string =>
  `${buildPrefix(metadata.namespace, status.number)}/${status.attempt ?? 0}`;

/** A step's log is what was streamed, then the mark of a cut, then what came in its result. */
export const LOG_PARTS = ['stream', 'cut', 'log'] as const;
export const logKey = (build: AdmittedBuild, step: number, part: (typeof LOG_PARTS)[number]): string =>
  `${attemptPrefix(build)}/${step}.${part}`;
export const reportKey = (build: AdmittedBuild, step: number, category: string): string =>
  `${attemptPrefix(build)}/${step}.${category}.ndjson`;
export const verdictsKey = (build: AdmittedBuild): string => `${attemptPrefix(build)}/verdicts.json`;
export const newProblemsKey = (build: AdmittedBuild): string => `${attemptPrefix(build)}/new-problems.json`;
export const buildAttachments = (build: AdmittedBuild): string => `${attemptPrefix(build)}/attachments`;

/** Recipes, lists of expected failures and the patches of tries, by the digest of their text. */
export const textsOf = (namespace: string): string => `${namespace}/texts`;
export const textKey = (namespace: string, digest: string): string => `${textsOf(namespace)}/${digest}`;
/** A git pack of what a merged or patched commit adds to its base. */
export const mergeKey = (namespace: string, revision: string): string => textKey(namespace, revision);

export const configurationsOf = (namespace: string): string => `${namespace}/configurations`;
const configurationPrefix = (namespace: string, name: string): string => `${configurationsOf(namespace)}/${name}`;
export const configurationAttachments = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/attachments`;
export const timingsOfConfiguration = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/timings`;
export const trendKey = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/trend.json`;

export const tagsKey = (namespace: string, name: string): string => `${configurationPrefix(namespace, name)}/tags.json`;
export const pullRequestsKey = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/pull-requests.json`;
export const commitGraphKey = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/commits.json`;
export const seriesOfConfiguration = (namespace: string, name: string): string =>
  `${configurationPrefix(namespace, name)}/history`;
export const seriesKey = (namespace: string, name: string, series: string): string =>
  `${seriesOfConfiguration(namespace, name)}/${series}`;

export async function stampFormat(blobs: Blobs): Promise<void> {
  await blobs.putIfAbsent(FORMAT_STAMP, Buffer.from(`${FORMAT}\n`));
  const found = Number(await readText(blobs, FORMAT_STAMP));
  if (found > FORMAT) {
    throw new InputError(`a newer release wrote the blob store in format ${found}, and this one reads up to ${FORMAT}`);
  }
}
