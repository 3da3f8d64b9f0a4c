import type { TSchema } from '@sinclair/typebox';
import { BuildSpecSchema, BuildStatusSchema, type Build } from './build.js';
import { ConfigurationSpecSchema, ConfigurationStatusSchema, type BuildConfiguration } from './configuration.js';
import type { ConfigMap, DraftMeta, Secret } from './meta.js';
import { PlatformSpecSchema, PlatformStatusSchema, type TargetPlatform } from './platform.js';
import { RecipeSpecSchema, RecipeStatusSchema, type RecipeResource } from './recipe.js';
import { SlaveSpecSchema, SlaveStatusSchema, type Slave } from './slave.js';

export interface CustomResources {
  Recipe: RecipeResource;
  TargetPlatform: TargetPlatform;
  BuildConfiguration: BuildConfiguration;
  Build: Build;
  Slave: Slave;
}

/** All that a store holds. The master reads Secrets, and keeps its counter of build numbers in a ConfigMap. */
export interface Resources extends CustomResources {
  Secret: Secret;
  ConfigMap: ConfigMap;
}

export type CustomKind = keyof CustomResources;
export type Kind = keyof Resources;
export type AnyResource = Resources[Kind];
/** A resource that has not been stored yet. */
export type Draft<T extends AnyResource = AnyResource> = T extends AnyResource
  ? Omit<T, 'metadata' | 'status'> & { metadata: DraftMeta }
  : never;

/** A column of `kubectl get`; `wide` ones need `-o wide`. */
export type Column = [
  name: string,
  type: 'string' | 'integer' | 'number' | 'boolean' | 'date',
  path: string,
  wide?: 'wide',
];

export interface KindInfo {
  plural: string;
  shortNames: string[];
  description: string;
  spec: TSchema;
  status: TSchema;
  columns: Column[];
}

const ready = (field: string): string => `.status.conditions[?(@.type=="Ready")].${field}`;
const READY: Column = ['Ready', 'string', ready('status')];
const AGE: Column = ['Age', 'date', '.metadata.creationTimestamp'];
const MESSAGE: Column = ['Message', 'string', ready('message')];

export const KINDS: Record<CustomKind, KindInfo> = {
  Recipe: {
    plural: 'recipes',
    shortNames: [],
    description: 'The steps of a build, for configurations to share.',
    spec: RecipeSpecSchema,
    status: RecipeStatusSchema,
    columns: [READY, ['Steps', 'integer', '.status.steps'], AGE, MESSAGE],
  },
  TargetPlatform: {
    plural: 'targetplatforms',
    shortNames: ['tp'],
    description: 'A kind of machine to build on: rules that slaves must match, and optionally pods to start.',
    spec: PlatformSpecSchema,
    status: PlatformStatusSchema,
    columns: [READY, ['Slaves', 'integer', '.status.slaves'], ['Image', 'string', '.spec.pod.image'], AGE, MESSAGE],
  },
  BuildConfiguration: {
    plural: 'buildconfigurations',
    shortNames: ['bconf'],
    description: 'A repository to watch, with the recipe and the platforms to build it with.',
    spec: ConfigurationSpecSchema,
    status: ConfigurationStatusSchema,
    columns: [
      READY,
      ['Result', 'string', '.status.result'],
      ['Revision', 'string', '.status.revision'],
      ['Platforms', 'string', '.spec.platforms'],
      ['URL', 'string', '.spec.source.url', 'wide'],
      AGE,
      MESSAGE,
    ],
  },
  Build: {
    plural: 'builds',
    shortNames: [],
    description: 'One run of a configuration on one platform, with its reports.',
    spec: BuildSpecSchema,
    status: BuildStatusSchema,
    columns: [
      ['Number', 'integer', '.status.number'],
      ['Configuration', 'string', '.spec.configuration'],
      ['Platform', 'string', '.spec.platform'],
      ['Revision', 'string', '.status.shortRevision'],
      ['PR', 'integer', '.spec.pullRequest.number'],
      ['Phase', 'string', '.status.phase'],
      ['Tests', 'integer', '.status.reports.test.total'],
      ['Passed', 'integer', '.status.reports.test.success'],
      ['Coverage', 'number', '.status.reports.coverage.percentage'],
      ['Lint', 'integer', '.status.reports.lint.problems', 'wide'],
      ['Reason', 'string', '.status.reason'],
      AGE,
      ['Shard', 'integer', '.spec.shard.index'],
      ['Branch', 'string', '.spec.branch', 'wide'],
      ['Tag', 'string', '.spec.tag', 'wide'],
      ['Slave', 'string', '.status.slave.name', 'wide'],
      ['Culprit', 'string', '.status.culprit', 'wide'],
      ['Cause', 'string', '.status.bisection.message', 'wide'],
      ['Message', 'string', '.status.message', 'wide'],
    ],
  },
  Slave: {
    plural: 'slaves',
    shortNames: [],
    description: 'A machine outside the cluster that has asked for builds.',
    spec: SlaveSpecSchema,
    status: SlaveStatusSchema,
    columns: [
      READY,
      ['State', 'string', ready('reason')],
      ['OS', 'string', '.status.properties.os'],
      ['Machine', 'string', '.status.properties.machine'],
      ['Platforms', 'string', '.status.platforms'],
      ['Last seen', 'date', '.status.lastSeen'],
      ['Message', 'string', ready('message'), 'wide'],
    ],
  },
};

export const CUSTOM_KINDS = Object.keys(KINDS) as CustomKind[];
