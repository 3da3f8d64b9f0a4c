import { readFileSync } from 'node:fs';
import { load } from 'js-yaml';

const text = (name) => readFileSync(`${import.meta.dirname}/../../helm/files/${name}.yaml`, 'utf8');

/** As the chart fills them in by default. */
export const alerts = load(text('alerts').replaceAll('WAIT', '900').replaceAll('{JOB', '{job="bitten"'));
export const dashboard = load(text('dashboard'));
export const panelQueries = dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
