/** Every route of the API. A test holds this list against the routes that the server has. */
import type { JsonSchema } from '../../../api/crds.js';
import { count, flag, ref, text } from '../../../api/fields.js';
import { CUSTOM_KINDS, KINDS } from '../../../api/kinds.js';
import { LOG_SEARCH_QUERY } from '../log-search.js';
import { BUILD_QUERY, LIST_QUERY, TEST_QUERY } from '../schemas.js';

/** Schemas by media type. */
export type MediaTypes = Record<string, JsonSchema>;

export interface Operation {
  id: string;
  /** The method and the path. */
  route: `${'get' | 'post'} /${string}`;
  summary: string;
  gives: MediaTypes;
  /** Of success; default: 200. */
  status?: number;
  query?: Record<string, JsonSchema>;
  body?: MediaTypes;
  /** What it answers besides the errors that all routes have. */
  refusals?: Record<number, string>;
  /** It needs no login. */
  open?: boolean;
}

export const json = (name: string): MediaTypes => ({ 'application/json': ref(name) });
export const TEXT: MediaTypes = { 'text/plain': { type: 'string' } };
const FILE: MediaTypes = { 'application/octet-stream': { type: 'string', format: 'binary' } };
const ARCHIVE: MediaTypes = { 'application/gzip': { type: 'string', format: 'binary' } };
const ANY_JSON: MediaTypes = { 'application/json': { type: 'object' } };

const ROOT = '/api/v1/namespaces/{namespace}';
const BUILD = `${ROOT}/builds/{name}` as const;
const CONFIGURATION = `${ROOT}/buildconfigurations/{name}` as const;
const SLAVE = `${ROOT}/slaves/{name}` as const;
const CANNOT_BUILD = { 409: 'The configuration is gone or inactive, or has no platform or too large a matrix.' };
const CANNOT_TRY = {
  409: 'The configuration cannot build, has no git source, or has no platform with allowUntrusted.',
};

const operation = (
  id: string,
  route: Operation['route'],
  summary: string,
  gives: MediaTypes,
  more?: Partial<Operation>,
): Operation => ({ id, route, summary, gives, ...more });

export const OPERATIONS: Operation[] = [
  operation('getMaster', 'get /api/v1', "The master's release and own namespace", json('Master')),
  operation('getOpenApi', 'get /api/v1/openapi.json', 'This document', ANY_JSON, { open: true }),
  ...CUSTOM_KINDS.flatMap((kind) => [
    operation(`list${kind}s`, `get ${ROOT}/${KINDS[kind].plural}`, `List ${kind}s`, json(`${kind}List`), {
      query: { ...LIST_QUERY, ...(kind === 'Build' && BUILD_QUERY) },
    }),
    operation(`get${kind}`, `get ${ROOT}/${KINDS[kind].plural}/{name}`, `One ${kind}`, json(kind)),
  ]),
  operation('getLog', `get ${BUILD}/log`, 'The whole log so far', TEXT, {
    query: { step: count('Only the step with this index, from 0.') },
  }),
  operation('searchLog', `get ${BUILD}/log/search`, 'The lines of all steps that hold a text', json('LogMatches'), {
    query: LOG_SEARCH_QUERY,
  }),
  operation('getProgress', `get ${BUILD}/progress`, 'The state, and the log from a cursor on', json('Progress'), {
    query: {
      cursor: text('The cursor of the answer before; default: the start.'),
      lines: flag('Whether to give log lines, or only the steps.', true),
    },
  }),
  operation('getReport', `get ${BUILD}/reports/{category}`, 'A whole report', json('Report')),
  operation('listBuildAttachments', `get ${BUILD}/attachments`, "List a build's files", json('Attachments')),
  operation('getBuildAttachment', `get ${BUILD}/attachments/{file}`, "Download a build's file", FILE),
  operation('explainBuild', `get ${BUILD}/explain`, 'Why a build waits, or how it ended', json('Explanation')),
  operation('cancelBuild', `post ${BUILD}/cancel`, 'Cancel a build', json('Build'), {
    refusals: { 409: 'It has already ended in another way.' },
  }),
  operation('approveBuild', `post ${BUILD}/approve`, "Let a fork's head be built", json('Build'), {
    refusals: { 409: 'It is not of a fork, or has ended, as when its head was superseded.' },
  }),
  operation('rebuild', `post ${BUILD}/rebuild`, 'Build the same again', json('NewBuilds'), {
    status: 201,
    refusals: CANNOT_BUILD,
  }),
  operation('forceBuilds', `post ${CONFIGURATION}/builds`, 'Force builds', json('NewBuilds'), {
    status: 201,
    body: json('ForceRequest'),
    refusals: CANNOT_BUILD,
  }),
  operation(
    'findTryBase',
    `post ${CONFIGURATION}/try/base`,
    'Find the commit to make a patch against',
    json('TryBase'),
    {
      body: json('TryBaseRequest'),
      refusals: CANNOT_TRY,
    },
  ),
  operation('tryChanges', `post ${CONFIGURATION}/try`, 'Build a patch', json('NewBuilds'), {
    status: 201,
    body: json('TryRequest'),
    refusals: CANNOT_TRY,
  }),
  operation('getTrend', `get ${CONFIGURATION}/trend`, 'The totals of past builds, pruned ones too', json('Trend')),
  operation(
    'listTests',
    `get ${CONFIGURATION}/tests`,
    "Each test's runs, failures, flake rate and usual duration",
    json('Tests'),
    { query: TEST_QUERY },
  ),
  operation('listAttachments', `get ${CONFIGURATION}/attachments`, "List a configuration's files", json('Attachments')),
  operation('getAttachment', `get ${CONFIGURATION}/attachments/{file}`, "Download a configuration's file", FILE),
  operation('explainSlave', `get ${SLAVE}/explain`, 'Why a slave is not building', json('Explanation')),
  operation('pauseSlave', `post ${SLAVE}/pause`, 'Give a slave no new builds', json('Slave')),
  operation('resumeSlave', `post ${SLAVE}/resume`, 'Give a slave builds again', json('Slave')),
  operation('listCaches', `get ${ROOT}/caches`, 'List the entries of caches', json('Caches'), {
    query: { configuration: text('Only those of this configuration.') },
  }),
  operation('clearCaches', `post ${ROOT}/caches/clear`, 'Remove entries of caches, and list them', json('Caches'), {
    body: json('ClearCaches'),
  }),
  operation('backUp', `post ${ROOT}/backup`, 'Download a backup of the namespace', ARCHIVE, {
    refusals: { 409: 'The namespace is being restored.' },
  }),
  operation('restore', `post ${ROOT}/restore`, 'Restore a backup into the namespace', json('RestoreResult'), {
    query: { replace: flag('Whether to delete builds that the backup lacks.', false) },
    body: ARCHIVE,
    refusals: { 409: 'It has builds that the backup lacks, or another restore is under way.' },
  }),
  operation('notifyPush', 'post /hooks/{namespace}/{name}', "Look at a configuration's source now", TEXT, {
    status: 202,
    open: true,
    body: { '*/*': {} },
    refusals: {
      403: 'The notice is not signed with the secret of source.hookSecretRef.',
      404: 'There is no such configuration.',
    },
  }),
];
