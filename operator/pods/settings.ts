export type SlaveDelivery = 'volume' | 'init';

export interface PodSettings {
  slaveImage: string;
  pullPolicy: string;
  pullSecrets: string[];
  delivery: SlaveDelivery | 'auto';
  /** The user, group and fsGroup of pods. `assigned` leaves them to the cluster, as OpenShift demands. */
  user: number | 'assigned';
  /** The master's URL as pods reach it. */
  masterUrl: string;
  /** Milliseconds for which a fault may keep a pod from its build. */
  grace: number;
  /** Milliseconds in which a pod must have found a node and started. */
  startTimeout: number;
}
