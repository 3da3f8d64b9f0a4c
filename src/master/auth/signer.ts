import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { readText, type Blobs } from '../../store/blobs.js';
import { SIGNING_KEY } from '../../store/layout.js';

/** Compares in a time that tells nothing of where two secrets differ. */
export function sameSecret(a: string, b: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}

/** Signs cookies and tokens, which every replica can then check without storing them, also after a restart. */
export class Signer {
  private constructor(private readonly key: string) {}

  static async open(blobs: Blobs): Promise<Signer> {
    await blobs.putIfAbsent(SIGNING_KEY, Buffer.from(randomBytes(32).toString('hex')));
    const key = await readText(blobs, SIGNING_KEY);
    if (!key) throw new Error(`The blob ${SIGNING_KEY} is empty; delete it to have a new key made`);
    return new Signer(key);
  }

  /** `binding` is signed too but not included, so the result is void once that has changed. */
  sign(value: object, binding: string): string {
    const payload = Buffer.from(JSON.stringify(value)).toString('base64url');
    return `${payload}.${this.signatureOf(payload, binding)}`;
  }

  /** The value, if the signature is ours for one of the bindings that `bindingsOf` gives for it. */
  verify<T extends object>(signed: string, bindingsOf: (claimed: Partial<T>) => string[]): T | undefined {
    const [payload = '', signature = ''] = signed.split('.');
    let claimed: unknown;
    try {
      claimed = JSON.parse(Buffer.from(payload, 'base64url').toString());
    } catch {
      return undefined;
    }
    if (typeof claimed !== 'object' || claimed === null) return undefined;
    const ours = bindingsOf(claimed).some((binding) => sameSecret(signature, this.signatureOf(payload, binding)));
    return ours ? (claimed as T) : undefined;
  }

  private signatureOf(payload: string, binding: string): string {
    return createHmac('sha256', this.key).update(`${payload}\n${binding}`).digest('base64url');
  }
}
