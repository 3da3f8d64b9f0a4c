import type { Static } from '@sinclair/typebox';
import { RestoredSchema } from './backup.js';
import { PHASES, variables } from './build.js';
import { commonStatus } from './conditions.js';
import {
  choice,
  count,
  duration,
  flag,
  group,
  list,
  map,
  optional,
  quantity,
  resourceName,
  secretRef,
  text,
  time,
} from './fields.js';
import { IfSchema } from './if.js';
import type { Resource } from './meta.js';
import { NotificationSchema } from './notification.js';
import { ReportTotalsSchema } from './reports.js';

const SourceSchema = group('The repository to watch. Without one, builds come only by schedule or on demand.', {
  type: optional(choice('The version control system.', ['git', 'svn', 'hg'], 'git')),
  url: text('Its URL, and the value of ${repository_url}. `bitten serve` also takes a path.', { minLength: 1 }),
  branches: optional(list("The branches to build; default: the repository's default one.", text('A name or glob.'))),
  tags: optional(list('For git: each new tag that matches is built once.', text('A name or glob.', { minLength: 1 }))),
  paths: optional(
    list(
      'Only changes to these files count. The last glob that matches a file decides.',
      text("A glob from the repository's root; ! leaves its matches out.", { minLength: 1 }),
      { maxItems: 100 },
    ),
  ),
  path: optional(text('The value of ${path}. Only changes under it count.')),
  pollInterval: optional(duration('How often to look for new revisions; 0 looks only when a hook says so.', '60s')),
  minRevision: optional(text('The oldest revision to build.')),
  maxRevision: optional(text('The newest revision to build.')),
  secretRef: optional(secretRef('Holds username and password (and ca.crt), or ssh-privatekey and known_hosts.')),
  checkoutSecretRef: optional(
    secretRef('The same keys, for what slaves fetch themselves: submodules, LFS, Subversion and Mercurial.'),
  ),
  hookSecretRef: optional(secretRef('Holds secret, which signs push notices. Without it they are refused.')),
});

const ForgeSchema = group('Where the repository is hosted. It turns commit statuses on.', {
  type: choice('The kind of forge; gitea stands for Forgejo too.', ['github', 'gitlab', 'gitea']),
  url: optional(text("The root of its API; default: derived from the source's URL.", { pattern: '^https?://' })),
  repository: optional(text("OWNER/NAME; default: from the source's URL.")),
  secretRef: secretRef("Holds token, or a GitHub App's appId and privateKey; and ca.crt."),
});

const PullRequestsSchema = group('Builds each open pull request, merged into its target. Needs forge.', {
  branches: optional(list('The targets; default: the watched branches.', text('A name or glob.', { minLength: 1 }))),
  forks: optional(choice("A fork's head is built once it is approved, or never.", ['approve', 'never'], 'approve')),
  comment: optional(flag('Keeps one comment on a pull request that has failed.', true)),
});

export const ExpectedFailureSchema = group('Tests that are known to fail.', {
  test: text('A glob for FIXTURE.NAME, with * and ?.', { minLength: 1 }),
  platforms: optional(list('Where they fail; default: everywhere.', text('The name of a platform, or a glob.'))),
  reason: optional(text('Why they fail.')),
});

const EnvSchema = group(
  'One variable.',
  {
    name: text('Its name.', { pattern: '^[A-Za-z_][A-Za-z0-9_.-]*$', hint: 'the name of an environment variable' }),
    value: optional(text('Its value.')),
    if: optional(IfSchema),
    valueFrom: optional(
      group('Where its value is.', {
        secretKeyRef: group('A key of a Secret. The value is masked in logs, errors and reports.', {
          name: resourceName('A Secret in this namespace.'),
          key: text('The key.', { minLength: 1 }),
          optional: optional(flag('Leaves the variable unset if the Secret or key is missing.')),
        }),
      }),
    ),
  },
  { exactlyOne: ['value', 'valueFrom'] },
);

export const ConfigurationSpecSchema = group('What to build, with which recipe, on which platforms.', {
  active: optional(flag('Whether it builds. While it is off, no build is queued or started.', true)),
  displayName: optional(text('The value of ${config}; default: the name.')),
  label: optional(text('The title on the pages.')),
  description: optional(text('What it is for.')),
  source: optional(SourceSchema),
  forge: optional(ForgeSchema),
  pullRequests: optional(PullRequestsSchema),
  recipe: group(
    'Where the recipe is.',
    {
      name: optional(resourceName('A Recipe in this namespace.')),
      path: optional(text("A file of the revision being built, from the repository's root: XML, or YAML steps.")),
    },
    { exactlyOne: ['name', 'path'] },
  ),
  platforms: optional(list('The platforms to build on.', resourceName('A TargetPlatform in this namespace.'))),
  buildAll: optional(flag('Builds every revision, not only the newest.', false)),
  stabilizeWait: optional(duration('How old a revision must be before it is built.', '0s')),
  schedule: optional(text('A cron expression. At each such time the newest revision is built once more.')),
  timeZone: optional(text('The time zone of the schedule, such as Europe/Berlin; default: UTC.')),
  dependsOn: optional(list('Configurations that must pass on a platform first.', resourceName('A configuration.'))),
  matrix: optional(
    map('Variables and their values. There is a build for each combination.', list('The values.', text('A value.'))),
  ),
  exclude: optional(
    list(
      'Combinations of the matrix to leave out.',
      map('Leaves out the combinations with all these values. platform counts as a variable.', text('A value.')),
    ),
  ),
  expectedFailures: optional(list('Failing tests that do not fail a build.', ExpectedFailureSchema)),
  expectedFailuresFile: optional(text('More of them, as a YAML list in the revision being built, from its root.')),
  tolerate: optional(
    list(
      'Failing tests that do not fail a build.',
      choice("flaky: those that the history shows to be. existing: those that a pull request's base has too.", [
        'flaky',
        'existing',
      ]),
    ),
  ),
  require: optional(
    group('What a pull request or a try must meet to pass.', {
      patchCoverage: optional({
        ...quantity('The least share of the changed lines that must run, in percent.'),
        minimum: 0,
        maximum: 100,
      }),
      newLint: optional(count('The most lint problems that the base does not have.')),
    }),
  ),
  shards: optional(count("Splits the files of a step's tests over this many slaves.", { minimum: 1, maximum: 64 })),
  maxFailures: optional(count('Ends a build after this many failed steps.', { minimum: 1 })),
  bisect: optional(flag('Makes more builds to find the culprit of each failure, and to confirm it.', false)),
  timeout: optional(duration('How long a build may run; default: no limit.')),
  maxConcurrent: optional(count('The most builds that run at one time; default: no limit.', { minimum: 1 })),
  cancelSuperseded: optional(flag("Cancels a commit's running build when a newer commit is queued.", false)),
  retention: optional(
    group('How much history to keep.', {
      builds: optional(count('Finished builds per platform, besides the newest pass.', { minimum: 1, default: 100 })),
    }),
  ),
  variables: optional(variables('Variables for the recipe, as ${NAME}.')),
  env: optional(list("Environment variables for the recipe's programs. Only our slave can take them.", EnvSchema)),
  notify: optional(list('Whom to tell of results.', NotificationSchema, { maxItems: 20 })),
});

const QueuedSchema = group('What commits have queued so far, so that nothing is built twice.', {
  recipe: text('A digest of the recipe.'),
  scope: text('A digest of the settings that say which revisions count.'),
  tags: optional(text("While tags are built: a digest of the repository's URL.")),
  round: count('How often the recipe has changed.'),
  platforms: list('The platforms.', text('A name.')),
  combinations: list("The matrix's combinations.", text('A digest.')),
  branches: list(
    'The branches.',
    group('One branch.', { name: text('Its name.'), revision: text('The newest revision that has been queued.') }),
  ),
});

const PlatformResultSchema = group('The newest result on one platform. In a matrix, the worst of the combinations.', {
  name: text('The platform.'),
  phase: choice('How the build ended.', PHASES),
  build: text('The name of the Build.'),
  number: count('Its number.'),
  revision: optional(text('Its revision.')),
  finishedAt: optional(time('When it ended.')),
  reports: optional(ReportTotalsSchema),
});

export const ConfigurationStatusSchema = group('Whether it can build, and the newest results.', {
  ...commonStatus,
  result: optional(choice('The worst of the newest results.', PHASES)),
  revision: optional(text('The newest revision of the main branch, abbreviated.')),
  platforms: optional(
    list('The newest results on the main branch: the first that source.branches gives.', PlatformResultSchema),
  ),
  queued: optional(QueuedSchema),
  skipped: optional(
    list(
      'The branches whose newest push is not built, as its commits say [skip ci].',
      group('One branch.', { branch: text('Its name.'), revision: text('Its newest revision.') }),
    ),
  ),
  pullRequests: optional(
    group('How the watch of the pull requests is going.', {
      open: optional(count('How many are open against its branches.')),
      problem: optional(text('Why they could not be looked at last time.')),
    }),
  ),
  forgeProblem: optional(text('Why a status or a comment has not reached the forge.')),
  lastScheduleTime: optional(time('The time up to which the schedule has been served.')),
  restored: optional(RestoredSchema),
});

export type Source = Static<typeof SourceSchema>;
export type ForgeSpec = Static<typeof ForgeSchema>;
export type ExpectedFailure = Static<typeof ExpectedFailureSchema>;
export type Queued = Static<typeof QueuedSchema>;
export type PlatformResult = Static<typeof PlatformResultSchema>;
export type ConfigurationSpec = Static<typeof ConfigurationSpecSchema>;
export type ConfigurationStatus = Static<typeof ConfigurationStatusSchema>;
export type BuildConfiguration = Resource<'BuildConfiguration', ConfigurationSpec, ConfigurationStatus>;
