import type { Logger } from 'pino';
import { fails, holds } from '../api/conditions.js';
import { keyOf } from '../api/meta.js';
import { clip, plural } from '../formats/clip.js';
import type { Recipes } from '../master/builds/recipes.js';
import type { Announce } from '../master/events.js';
import type { Metrics } from '../master/metrics.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import { reportReadiness } from './readiness.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  log: Logger;
  store: Store;
  cache: Cache;
  recipes: Recipes;
  metrics: Metrics;
  announce: Announce;
}

const SHOWN_WARNINGS = 50;

/** Says in each Recipe's status whether it parses. */
export function recipeController(parts: Parts, signal: AbortSignal): void {
  const { cache, recipes } = parts;
  const queue = new WorkQueue(parts, { name: 'recipe', signal }, async (key) => {
    const recipe = cache.get('Recipe', key);
    if (!recipe) return;
    const { usable, errors, warnings } = recipes.check(recipe.spec);
    const steps = usable?.steps.length;
    const remark = warnings.length > 0 ? `, ${plural(warnings.length, 'warning')}: ${warnings[0]}` : '';
    const ready = steps ? holds('Valid', plural(steps, 'step') + remark) : fails('RecipeInvalid', errors.join('; '));
    const shown = warnings.slice(0, SHOWN_WARNINGS).map((warning) => clip(warning, 500));
    await reportReadiness(parts, recipe, ready, { steps, warnings: shown.length > 0 ? shown : undefined });
  });
  cache.on('Recipe', (recipe) => recipe && queue.add(keyOf(recipe)), signal);
  for (const recipe of cache.all('Recipe')) queue.add(keyOf(recipe));
}
