import { buildController } from '../controllers/build/index.js';
import { configurationController } from '../controllers/configuration/index.js';
import { historyController } from '../controllers/history.js';
import { platformController } from '../controllers/platform.js';
import { pullRequestController } from '../controllers/pull-requests/index.js';
import { recipeController } from '../controllers/recipe.js';
import { resultsController } from '../controllers/results.js';
import { retentionController } from '../controllers/retention/index.js';
import { shardsController } from '../controllers/shards.js';
import { slaveController } from '../controllers/slave.js';
import { sweepController } from '../controllers/sweep.js';
import { timingsController } from '../controllers/timings.js';
import { notificationController } from '../notify/controller.js';
import { forgeController } from '../notify/forge/controller.js';
import type { Controller } from './master.js';

/** What the leader runs, on both stores. */
export const CONTROLLERS: Controller[] = [
  recipeController,
  platformController,
  slaveController,
  configurationController,
  pullRequestController,
  buildController,
  shardsController,
  timingsController,
  resultsController,
  historyController,
  notificationController,
  forgeController,
  retentionController,
  sweepController,
];
