import type { CustomKind, Resources } from '../api/kinds.js';

export interface ResourceEvent {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
  /** Who asked for it, if a person did. */
  user?: string;
}

/** Logs what has happened to a resource, and on Kubernetes records it as an Event. */
export type Announce = (resource: Resources[CustomKind], event: ResourceEvent) => void;
