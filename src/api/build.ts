import type { Static, TString, TUnsafe } from '@sinclair/typebox';
import { commonStatus } from './conditions.js';
import { EVENTS, type BuildEvent } from './events.js';
import { choice, count, flag, group, list, map, optional, resourceName, text, time } from './fields.js';
import type { Resource } from './meta.js';
import { DeliverySchema } from './notification.js';
import { ReportsSchema } from './reports.js';

export const PHASES = ['Pending', 'Running', 'Succeeded', 'Failed', 'Errored', 'Cancelled'] as const;
export type Phase = (typeof PHASES)[number];

export const variables = (description: string): TUnsafe<Record<string, Static<TString>>> =>
  map(description, text('The value.', { maxLength: 4096 }), { maxProperties: 100 });

export const BuildSpecSchema = group(
  'What to build. The master fills in what is left out.',
  {
    configuration: resourceName('The BuildConfiguration.'),
    platform: optional(resourceName("The TargetPlatform; default: the configuration's first.")),
    branch: optional(text("The branch; default: the configuration's main one.", { maxLength: 255 })),
    revision: optional(text('The revision; default: the newest of the branch.', { maxLength: 255 })),
    variables: optional(variables("Variables for the recipe. They win over the configuration's.")),
    matrix: optional(variables("The combination of the configuration's matrix; default: the first.")),
    trigger: optional(
      choice(
        'What asked for it. Only a build for a commit is dropped for a newer one.',
        ['commit', 'forced', 'schedule', 'rebuild', 'bisect', 'dependency', 'pullRequest', 'tag', 'try'],
        'forced',
      ),
    ),
    event: optional(choice('For a rebuild, a search or a dependency: the event of the build that it follows.', EVENTS)),
    tag: optional(text('The tag to build, and the value of BITTEN_TAG.', { minLength: 1, maxLength: 255 })),
    pullRequest: optional(
      group('The pull request to build. revision is its head.', {
        number: count('Its number, and the value of BITTEN_PULL_REQUEST.', { minimum: 1 }),
        base: text('The branch that it is to be merged into.', { minLength: 1, maxLength: 255 }),
        fork: optional(flag('Its head is in another repository, so it is not trusted.')),
        fromWriter: optional(flag('Whoever opened it owns the fork and may push here, so it needs no approval.')),
        title: optional(text('Its title, when the build was queued.', { maxLength: 200 })),
        author: optional(text('Who opened it.', { maxLength: 100 })),
        url: optional(text('Its page at the forge.', { maxLength: 1000 })),
      }),
    ),
    baseRevision: optional(
      text("For a pull request: the target's revision to merge into; default: its newest.", { maxLength: 64 }),
    ),
    try: optional(
      group('The changes of bitten try. revision is the commit that they apply to.', {
        patch: text('A digest of the patch, which is kept in the blob store.', {
          pattern: '^[0-9a-f]{32}$',
          maxLength: 32,
        }),
        user: optional(text('Who sent it.', { maxLength: 255 })),
      }),
    ),
    shard: optional(
      group('Which part of a build it is. The Build without it stands for the whole.', {
        index: count('Its place among the shards, from 0.'),
        count: count('How many shards there are.', { minimum: 1 }),
      }),
    ),
    search: optional(
      group('For a build that searches for a culprit: how its recipe differs.', {
        until: optional(text('The step after which it stops.')),
        past: optional(list('Earlier steps after which it goes on even if they fail.', text('The id of a step.'))),
        files: optional(list('A step with tests runs only these of its files, if it has any.', text('A path.'))),
      }),
    ),
    cancelled: optional(flag('Set it to end the build.')),
  },
  { frozen: ['configuration', 'platform', 'branch', 'revision', 'tag', 'pullRequest', 'try', 'shard'] },
);

const CommitSchema = group('One revision.', {
  revision: text('Its full id.'),
  author: text("The author's name."),
  email: optional(text("The author's address.")),
  message: text('The start of the commit message.'),
  time: time('When it was committed.'),
  position: count('Its distance from the start of the history.'),
  skipCi: optional(flag('Its message says [skip ci] or [ci skip].')),
});

const CauseSchema = group('Failures that began together, and what is known of their cause.', {
  state: choice('found names a culprit. outside means that the cause is not in the repository.', [
    'searching',
    'found',
    'flaky',
    'outside',
    'inconclusive',
  ]),
  message: text('The culprit, the suspects, or why there is none.'),
  failures: list('The first of the failures.', text('FIXTURE.NAME, or "step ID".')),
  count: count('How many failures there are.'),
  new: optional(flag("Some of them are not in the branch's results before this build.")),
  culprit: optional(CommitSchema),
  suspects: optional(
    list('Until there is a culprit: the revisions that may be it, newest first.', text('A revision.')),
  ),
  suspectAuthor: optional(text('Without bisect: the address of the author, if all suspects have the same one.')),
});

const StepSchema = group('One step that has begun.', {
  id: text('Its id in the recipe.'),
  description: optional(text('Its description in the recipe.')),
  skippedBefore: optional(count('How many steps of the recipe were skipped just before it. Those are not listed.')),
  status: choice('Its state.', ['running', 'success', 'failure']),
  startedAt: time('When it began.'),
  finishedAt: optional(time('When it ended.')),
  errors: optional(list('What went wrong. The log has the whole text.', text('One error.'))),
  ignored: optional(flag('It failed, but its onerror is ignore.')),
  expectedFailures: optional(count('It passed although this many tests failed, as all were expected to.')),
  tolerated: optional(
    group("It passed although tests failed, as the configuration's tolerate allows.", {
      existing: optional(count('How many of them the base fails too.')),
      flaky: optional(count('How many of them are known to be flaky.')),
    }),
  ),
  reports: optional(list('The categories that it reported.', text('A category.'))),
});

const SetbackSchema = group('One attempt that was lost.', {
  reason: text('Why, as one word for programs.'),
  message: text('Why, for people.'),
  slave: optional(text('The external slave that had it, unless the trouble was with the master.')),
});

const AttachmentSchema = group('One file.', {
  name: text('Its name, which may be a path.'),
  description: optional(text('What it is.')),
  size: count('Bytes.'),
});

export const BuildStatusSchema = group('How the build is going, or how it ended.', {
  ...commonStatus,
  number: count("The build's id in the protocol, and the value of ${build}. It is never used twice."),
  phase: choice('Errored means that the infrastructure failed, not the code. A final phase never changes.', PHASES),
  reason: optional(text('Why it waits or how it ended, as one word for programs.')),
  message: optional(text('Why it waits or how it ended, for people.')),
  held: optional(flag('It waits for something other than a slave, so no slave can take it yet.')),
  queuedAt: optional(time('When its revision was looked up.')),
  shortRevision: optional(text('The revision, abbreviated.')),
  commit: optional(CommitSchema),
  merge: optional(
    group('For a pull request or a try: what is built.', {
      base: text('The revision that the change was merged into or applied to.'),
      revision: optional(text('The result, and the value of ${revision}. A conflict leaves none.')),
    }),
  ),
  approved: optional(flag("It is of a fork's head that may be built.")),
  tip: optional(flag('The revision was the newest of its branch when the build was queued.')),
  offBranch: optional(flag('The revision is not on the branch, so it does not count for it, and ${branch} is empty.')),
  otherVariables: optional(flag("Its variables are not the configuration's, so it does not count for its branch.")),
  changes: optional(list('The revisions since the last one built, newest first; at most 20.', CommitSchema)),
  changeCount: optional(count('How many revisions there are since the last one built.')),
  authors: optional(list('The authors of those revisions; at most 50.', text('NAME <ADDRESS>, or a name.'))),
  recipe: optional(
    group('The recipe that it runs, which is kept in the blob store.', {
      digest: text('A digest of the XML.'),
      steps: count('How many steps it has.'),
      needsOurSlave: flag("It uses commands that Bitten's original slave lacks."),
      needs: optional(list('What it uses that only a slave with the extension steps has.', text('Such as always.'))),
    }),
  ),
  setup: optional(text('A digest of what it takes from outside the repository: the Recipe, variables and env.')),
  expectedFailuresDigest: optional(text('A digest of the expectedFailuresFile, which is kept in the blob store.')),
  dependencies: optional(map('The builds that it depends on, by configuration.', text('The name of a Build.'))),
  attempt: optional(count('How often it has been given to a slave.')),
  losses: optional(count("How many attempts were lost to trouble that is not the code's. The third ends it.")),
  setbacks: optional(list('Those attempts. The next goes to another slave, if there is one.', SetbackSchema)),
  pause: optional(count('After a lost attempt: the seconds for which no slave gets it.')),
  returns: optional(count('How often an older slave has handed it back without saying why.')),
  slave: optional(
    group('The slave of the current or last attempt.', {
      name: text('Its name.'),
      properties: map('Its properties.', text('The value.')),
      owner: text('A digest of the key or cookie by which it holds the build.'),
      turn: optional(count('How often that cookie has had the build before.')),
      features: optional(list('The protocol extensions in use.', text('An extension.'))),
      pod: optional(text('Its pod, if the operator started it.')),
    }),
  ),
  formerOwners: optional(list('The slaves that it was taken from. Their late results are dropped.', text('A digest.'))),
  startedAt: optional(time('When a slave took it.')),
  finishedAt: optional(time('When it ended.')),
  lastActivity: optional(time('When the slave was last heard from, to within a third of the slave timeout.')),
  steps: optional(list('The steps so far.', StepSchema)),
  shards: optional(
    list(
      'For a build that is split: its shards.',
      group('One shard.', {
        build: text('The name of its Build.'),
        phase: choice('How it is going, or how it ended.', PHASES),
        message: optional(text('Why it waits or how it ended.')),
        failedSteps: optional(
          list(
            'Once it has come to the steps that run only once: those that failed in it.',
            count('An index in the recipe.'),
          ),
        ),
        goesOn: optional(flag('It came there last, and so runs them.')),
      }),
    ),
  ),
  reports: optional(ReportsSchema),
  attachments: optional(list('The first of its attachments. The API lists all.', AttachmentSchema)),
  previous: optional(
    group('The build that it was compared with.', {
      build: text('Its name.'),
      phase: choice('How it ended.', PHASES),
      revision: optional(text('Its revision.')),
    }),
  ),
  culprit: optional(text('The revision that caused its newest failure, once known.')),
  suspects: optional(list('Until then: the revisions that may have, newest first; at most 50.', text('A revision.'))),
  bisection: optional(
    group('What is known of the cause of its newest failure.', {
      state: choice('How far the search has come.', ['searching', 'found', 'inconclusive']),
      message: optional(text('The culprit, the suspects, or why there is none.')),
      commit: optional(CommitSchema),
    }),
  ),
  causes: optional(list('The same for each of its failures, the newest first; at most 10.', CauseSchema)),
  judgement: optional(text('A digest of the verdicts and causes, which change when there is more evidence.')),
  notifications: optional(list('Present if the configuration had notify when the build was queued.', DeliverySchema)),
});

export type Commit = Static<typeof CommitSchema>;
export type Cause = Static<typeof CauseSchema>;
export type Step = Static<typeof StepSchema>;
export type Attachment = Static<typeof AttachmentSchema>;
export type BuildSpec = Static<typeof BuildSpecSchema>;
export type BuildStatus = Static<typeof BuildStatusSchema>;
export type Build = Resource<'Build', BuildSpec, BuildStatus>;
/** A build that has its number and phase, and whose spec has been filled in. */
export type AdmittedBuild = Build & { status: BuildStatus };

export function isAdmitted(build: Build | undefined): build is AdmittedBuild {
  return build?.status?.phase !== undefined;
}

/** A build that the leader has not seen yet has no results, like any that is pending. */
export function withStatus(build: Build): AdmittedBuild {
  return isAdmitted(build) ? build : { ...build, status: { number: 0, phase: 'Pending' } };
}

export function isFinished(build: Build): boolean {
  return isAdmitted(build) && build.status.phase !== 'Pending' && build.status.phase !== 'Running';
}

/** Whether the build says something about the code, as an errored or cancelled one does not. */
export function isConclusive(build: Build): boolean {
  const { phase, reason } = build.status ?? {};
  return phase === 'Succeeded' || (phase === 'Failed' && reason !== 'DependencyFailed');
}

/** The full revision; empty for a configuration without a source. */
export function revisionOf(build: Build): string {
  return build.status?.commit?.revision ?? build.spec.revision ?? '';
}

/** What its slave checks out: for a pull request or a try, the merged or patched commit. */
export function builtRevisionOf(build: Build): string {
  return build.status?.merge?.revision ?? revisionOf(build);
}

/** Whether it builds a change that is on no branch yet, and so is judged against `status.merge.base`. */
export function isProposal({ spec }: Pick<Build, 'spec'>): boolean {
  return spec.pullRequest !== undefined || spec.try !== undefined;
}

/** The master gives an untrusted build no Secret, and takes nothing from it that a trusted one reads. */
export function isTrusted({ spec }: Pick<Build, 'spec'>): boolean {
  return !spec.pullRequest?.fork && spec.try === undefined;
}

export function eventOf({ pullRequest, try: patch, tag, event, trigger }: BuildSpec): BuildEvent {
  if (patch) return 'try';
  if (pullRequest) return 'pullRequest';
  if (tag !== undefined) return 'tag';
  if (trigger === 'commit' || trigger === 'schedule') return trigger === 'commit' ? 'push' : trigger;
  if (event === 'push' || event === 'schedule') return event;
  return trigger === 'bisect' && event === undefined ? 'push' : 'forced';
}

/** The branch that its revision is on; empty if it is on none, or the source has no branches. */
export function branchOf({ spec, status }: Build): string {
  return status?.offBranch || isProposal({ spec }) || spec.tag !== undefined ? '' : (spec.branch ?? '');
}

/** Whether more may soon be known of the cause of one of its failures. */
export function isSearching({ status }: Build): boolean {
  return (status?.causes ?? [status?.bisection]).some((cause) => cause?.state === 'searching');
}

/** For each step that has begun, its index in the recipe. Unlike an id, which may be shortened, this is exact. */
export function recipeIndexesOf(steps: readonly Step[] = []): number[] {
  let index = -1;
  return steps.map(({ skippedBefore = 0 }) => (index += 1 + skippedBefore));
}

/** The same for the same values, in whatever order they were written. */
export function combinationKey(combination?: Record<string, string>): string {
  if (!combination) return '[]';
  return JSON.stringify(Object.entries(combination).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Builds of one configuration share a lane when they differ in nothing but the revision, and so can be compared. */
export function laneOf({ branch = '', platform = '', matrix, pullRequest, tag, try: patch }: BuildSpec): string {
  // No branch has a colon in its name.
  const other = pullRequest ? `pull:${pullRequest.number}` : patch ? `try:${patch.patch}` : tag && `tag:${tag}`;
  return `${other ?? branch}\n${platform}\n${combinationKey(matrix)}`;
}

/** What it builds if that is not a branch, for people. */
export function proposalOrTagOf({ pullRequest, tag, try: patch }: BuildSpec): string | undefined {
  if (patch) return `try${patch.user ? ` by ${patch.user}` : ''}`;
  return pullRequest ? `pull request ${pullRequest.number}` : tag && `tag ${tag}`;
}

/** Hashes are cut to ten digits; Subversion's numbers stay whole. */
export function shortRevision(revision: string): string {
  return /^[0-9a-f]{40,64}$/.test(revision) ? revision.slice(0, 10) : revision;
}
