import type { KubernetesClient } from '../kubernetes/client.js';
import type { SlaveDelivery } from './settings.js';

/** From this version on, image volumes are on unless a cluster has turned them off. */
const IMAGE_VOLUMES_MINOR = 35;

/** What `auto` tries first. A platform whose pods then show that it does not work falls back to the init container. */
export async function detectDelivery(client: KubernetesClient): Promise<SlaveDelivery> {
  const { minor } = await client.request<{ minor: string }>({ method: 'GET', path: '/version' });
  return parseInt(minor) >= IMAGE_VOLUMES_MINOR ? 'volume' : 'init';
}
