/** Revisions and commits, which lead to the forge where there is one. */
import type { AdmittedBuild, Build, Commit } from '../../api/build.js';
import { commitIn, subjectOf } from '../../api/causes.js';
import type { ConfigurationSpec } from '../../api/configuration.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import { html, type Content, type Html } from '../html.js';
import { configurationOf, type PageRequest } from '../page-request.js';
import { forgePagesOf, type ForgePages } from '../source/forge-pages.js';
import { ago, revision } from './text.js';

/** A build, or a configuration by its name. */
type Owner = Build | string;

const forges = new WeakMap<ConfigurationSpec, ForgePages | undefined>();

export function forgeOf(visit: PageRequest, owner: Owner): ForgePages | undefined {
  const spec = configurationOf(visit, owner)?.spec;
  if (spec && !forges.has(spec)) forges.set(spec, forgePagesOf(spec));
  return spec && forges.get(spec);
}

export function revisionLink(visit: PageRequest, owner: Owner, id: string | undefined): Content {
  // The commit that a try starts from may be on no forge, but as a rule is.
  const forge = id && /^[0-9a-f]{7,64}$/.test(id) ? forgeOf(visit, owner) : undefined;
  return id && forge ? html`<a href="${forge.commit(id)}">${revision(id)}</a>` : revision(id);
}

export const commitLine = (visit: PageRequest, owner: Owner, commit: Commit): Html =>
  html`${revisionLink(visit, owner, commit.revision)} <span title="${commit.message}">${subjectOf(commit)}</span>
    <span class="muted">${commit.author}, ${ago(commit.time)}</span>`;

/** With its subject and author, if this build or any other of the configuration has met it. */
export function revisionLine(visit: PageRequest, build: AdmittedBuild, id: string): Content {
  let commit = commitIn(build.status, id);
  if (!commit)
    for (const { status } of visit.parts.builds.index.of(configurationKeyOf(build), 'finished'))
      if ((commit = commitIn(status, id))) break;
  return commit ? commitLine(visit, build, commit) : revisionLink(visit, build, id);
}
