/** The bytes of some JSON as the Kubernetes API server writes it, with six for each character that is special in HTML. */
export function storedSizeOf(json: string): number {
  return Buffer.byteLength(json) + 5 * (json.match(/[<>&\u2028\u2029]/g)?.length ?? 0);
}
