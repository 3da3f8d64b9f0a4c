import type { AdmittedBuild } from '../../../api/build.js';
import { shardsOf } from '../../../master/shards/family.js';
import type { Cache } from '../../../store/cache.js';
import type { ExplanationItem } from '../schemas.js';
import { about, obstacle, remark } from './facts.js';

/** What each shard of a whole is doing. */
export function shardFindings(cache: Cache, whole: AdmittedBuild): ExplanationItem[] {
  return shardsOf(cache, whole).flatMap((shard, index) => {
    if (!shard?.status) return about(`shard ${index + 1}`, remark('Queued', 'has not been looked at yet'));
    const { number, phase, reason = phase, message } = shard.status;
    const fact =
      phase === 'Running' || phase === 'Succeeded'
        ? remark(reason, `is build ${number}: ${message}`)
        : obstacle(reason, `is build ${number}: ${message}`, `For more: bitten explain ${number}`);
    return about(`shard ${index + 1}`, fact);
  });
}
