/** Which buttons a page shows. The routes check for themselves. */
import type { Build } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import { getsSecrets, seemsRepeatable } from '../master/dispatch/developers.js';
import { may } from './access.js';
import type { PageRequest } from './page-request.js';

/** To force, cancel and approve. */
export const mayDevelop = ({ caller }: PageRequest): boolean => may(caller, 'develop');

export const mayRepeat = ({ caller }: PageRequest, configuration: BuildConfiguration, build: Build): boolean =>
  may(caller, 'act') || (may(caller, 'develop') && seemsRepeatable(configuration, build));

export const mayChooseVariables = ({ caller }: PageRequest, configuration: BuildConfiguration): boolean =>
  may(caller, 'act') || !getsSecrets(configuration, { configuration: configuration.metadata.name, trigger: 'forced' });
