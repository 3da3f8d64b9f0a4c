/** The shards of a build that is split. */
import { isAdmitted, isFinished, type AdmittedBuild } from '../../api/build.js';
import { placeOf } from '../../api/shards.js';
import { section } from '../components/blocks.js';
import { outcomeOf, TONES } from '../components/builds.js';
import { shardName } from '../components/origin.js';
import { progress } from '../components/progress.js';
import { duration, joined } from '../components/text.js';
import { html, type Content } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { breakageOf, explainedStepsOf } from './breakage.js';

const EXPLAINED_SHARDS = 3;

function shardNamed({ parts, namespace }: PageRequest, name: string): AdmittedBuild | undefined {
  const shard = parts.cache.get('Build', `${namespace}/${name}`);
  return isAdmitted(shard) ? shard : undefined;
}

/** The whole has its shards' steps and reports only once it has ended, and people should not wait for that. */
export async function shardFailures(visit: PageRequest, whole: AdmittedBuild): Promise<Content> {
  if (isFinished(whole) && explainedStepsOf(whole).length > 0) return undefined;
  const shards = (whole.status.shards ?? []).flatMap(({ build }) => shardNamed(visit, build) ?? []);
  const failed = shards.filter((shard) => explainedStepsOf(shard).length > 0 && whole.status.phase !== 'Succeeded');
  const parts = failed.slice(0, EXPLAINED_SHARDS).map(
    async (shard) => html`<div id="broken-${shard.status.number}">
      <p class="muted">In <a href="${visit.links.build(shard)}">${shardName(shard.spec)}</a></p>${await breakageOf(visit, shard)}</div>`,
  );
  return Promise.all(parts);
}

export function shardList(visit: PageRequest, { status: { shards = [] } }: AdmittedBuild): Content {
  const items = shards.map(({ build: name, phase: noted, message }, index) => {
    const shard = shardNamed(visit, name);
    const { phase = noted, slave } = shard?.status ?? {};
    const label = `shard ${placeOf({ index, count: shards.length })}: ${shard ? outcomeOf(shard) : phase.toLowerCase()}`;
    const why = !['Running', 'Succeeded', 'Failed'].includes(phase) && (shard?.status.message ?? message);
    const state = shard
      ? html`<a class="state ${TONES[phase]}" href="${visit.links.build(shard)}">${label}</a>`
      : html`<span class="state ${TONES[phase]}">${label}</span>`;
    return html`<li>${state} <span class="muted">${joined([slave?.name, shard?.status.finishedAt && duration(shard.status), why])}</span>
      ${shard && phase === 'Running' && progress(visit.parts, shard)}</li>`;
  });
  return items.length > 0 && section('shards', 'Shards', html`<ul class="list">${items}</ul>`);
}
