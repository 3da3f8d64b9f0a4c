/**
 * Links to lines of a build's source. Each is signed, so that a reader of the pages sees the files that a build names,
 * and not all of a private repository.
 */
import type { AdmittedBuild } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import { sameSecret, Signer } from '../../master/auth/signer.js';
import type { Blobs } from '../../store/blobs.js';
import { html, type Content } from '../html.js';
import type { Annotate } from '../log/colours.js';
import type { PageRequest } from '../page-request.js';
import { ReferenceFinder } from './references.js';

export interface Wanted {
  file: string;
  /** The folder in which the tool that named the file is thought to have run. */
  near?: string;
}

const signers = new WeakMap<Blobs, Signer>();

export class SourceLinks {
  private constructor(
    private readonly visit: PageRequest,
    private readonly build: AdmittedBuild,
    /** Absent for a build that has no source. */
    private readonly signer?: Signer,
  ) {}

  static async of(visit: PageRequest, build: AdmittedBuild): Promise<SourceLinks> {
    const { blobs } = visit.parts;
    if (!build.status.commit) return new SourceLinks(visit, build);
    const signer = signers.get(blobs) ?? (await Signer.open(blobs));
    signers.set(blobs, signer);
    return new SourceLinks(visit, build, signer);
  }

  hrefOf({ file, near }: Wanted, line?: number): string | undefined {
    const key = file.length <= 500 ? this.keyOf({ file, near }) : undefined;
    const query = { file, near: near || undefined, line: line || undefined, key };
    return key && this.visit.links.build(this.build, '/source', query) + (line ? `#L${line}` : '');
  }

  /** FILE:LINE, as a link where it can be one. */
  place({ file, line }: { file?: string; line?: number }, label?: Content): Content {
    if (!file) return label;
    const [href, text] = [this.hrefOf({ file }, line), label ?? `${clip(file, 300)}${line ? `:${line}` : ''}`];
    return href ? html`<a href="${href}">${text}</a>` : text;
  }

  /** For one log or traceback. */
  annotator(near?: string): Annotate | undefined {
    const finder = new ReferenceFinder();
    const folder = near && near.length <= 500 ? near : undefined;
    const annotate: Annotate = (text) =>
      finder
        .find(text)
        .map(({ start, end, file, line }) => ({ start, end, href: this.hrefOf({ file, near: folder }, line) }));
    return this.signer && annotate;
  }

  allows(wanted: Wanted, key = ''): boolean {
    const ours = this.keyOf(wanted);
    return ours !== undefined && sameSecret(key, ours);
  }

  private keyOf({ file, near = '' }: Wanted): string | undefined {
    // As they come back from a URL, which cannot hold half a surrogate pair.
    const named = [file, near].map((text) => Buffer.from(text).toString());
    return this.signer?.sign(named, `source ${this.build.metadata.uid}`).split('.')[1]?.slice(0, 22);
  }
}
