/** What all pages of a configuration share. */
import { branchOf, type AdmittedBuild } from '../../api/build.js';
import { conditionOf } from '../../api/conditions.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { state, titleOf, TONES } from '../components/builds.js';
import { filters, hidden, select, tabs, type Tab } from '../components/controls.js';
import { isOfBranch } from '../components/origin.js';
import { html, type Content } from '../html.js';
import { namedIn, optionOf, type Page, type PageRequest } from '../page-request.js';

/** A configuration and the branch of it that is being looked at. */
export interface View {
  configuration: BuildConfiguration;
  /** Absent without a source, or before the master has seen the repository. */
  branch?: string;
  branches: string[];
  builds: AdmittedBuild[];
  /** Those whose revision is not on the branch that was asked for. They are listed under no branch. */
  offBranch: AdmittedBuild[];
  /** Those of pull requests, tags and tries. */
  others: AdmittedBuild[];
}

export async function viewOf(visit: PageRequest): Promise<View> {
  const configuration = await namedIn(visit, 'BuildConfiguration');
  const every = visit.parts.builds.index.of(keyOf(configuration), 'pending', 'running', 'finished');
  const [all, others] = [every.filter(isOfBranch), every.filter((build) => !isOfBranch(build))];
  const watched = configuration.status?.queued?.branches.map(({ name }) => name) ?? [];
  const branches = [...new Set([...watched, ...all.flatMap((build) => branchOf(build) || [])])];
  const branch = optionOf(visit, 'branch') ?? watched[0];
  // A build whose repository cannot be reached has no branch yet.
  const builds = all.filter(
    (build) => !build.status.offBranch && (branch === undefined || (build.spec.branch ?? branch) === branch),
  );
  return { configuration, branch, branches, builds, others, offBranch: all.filter(({ status }) => status.offBranch) };
}

export function configurationFrame(
  visit: PageRequest,
  view: View,
  part: 'Builds' | 'Tests' | 'Test statistics' | 'Pull requests' | 'Tags' | 'Tries',
  content: Content,
): Page {
  const { links } = visit;
  const { configuration, branches } = view;
  const { metadata, spec, status } = configuration;
  const [ready, branch] = [conditionOf(configuration), optionOf(visit, 'branch')];
  const result =
    spec.active === false ? state('neutral', 'Inactive') : status?.result && state(TONES[status.result], status.result);
  const chooser = filters(
    hidden('id', optionOf(visit, 'id')),
    select('Branch', 'branch', 'The main one', branches, view.branch),
  );
  const has = (field: 'pullRequest' | 'tag' | 'try'): boolean => view.others.some((build) => build.spec[field]);
  const lists = [
    ['Pull requests', '/pulls', spec.pullRequests !== undefined || has('pullRequest')],
    ['Tags', '/tags', spec.source?.tags !== undefined || has('tag')],
    ['Tries', '/tries', has('try')],
  ] as const;
  const problem = status?.pullRequests?.problem;
  const parts = tabs('Parts of the configuration', [
    ['Builds', links.configuration(metadata.name, '', { branch }), part === 'Builds'],
    ...lists
      .filter(([label, , inUse]) => inUse || part === label)
      .map(([label, path]): Tab => [label, links.configuration(metadata.name, path), part === label]),
    ['Tests', links.configuration(metadata.name, '/tests', { branch }), part === 'Tests'],
    ['Test statistics', links.configuration(metadata.name, '/statistics'), part === 'Test statistics'],
    ['Waterfall', links.page('/waterfall', { configuration: metadata.name }), false],
  ]);
  const body = html`<header class="heading"><h1>${titleOf(configuration)}</h1>${result}${branches.length > 1 && chooser}</header>
    ${spec.description && html`<p class="muted">${spec.description}</p>`}${parts}
    ${ready?.status === 'False' && html`<p id="problem" class="notice warned">${ready.message}</p>`}
    ${problem && html`<p id="pulls-problem" class="notice warned">The pull requests could not be looked at: ${problem}</p>`}${content}`;
  return { title: part === 'Builds' ? titleOf(configuration) : `${part} · ${titleOf(configuration)}`, body };
}
