/** Trouble with the machine, the network or a server, which says nothing of the code. The build is tried again. */
export class InfrastructureError extends Error {
  override readonly name = 'InfrastructureError';
}
