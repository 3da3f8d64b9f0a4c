import type { Build } from '../api/build.js';

export type Query = Record<string, string | number | undefined>;

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]): [string, string][] =>
    value === undefined ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}

/** Half a surrogate pair, which a name may end in, would make `encodeURIComponent` throw. */
const segment = (name: string): string => encodeURIComponent(Buffer.from(name).toString());

/** Every address in a page. Each starts with the master's prefix, so that none can lead to a script or another site. */
export class Links {
  /** What the paths of the namespace's pages start with. */
  readonly base: string;
  readonly apiBase: string;

  constructor(
    readonly root: { origin: string; prefix: string },
    namespace: string,
    named: boolean,
  ) {
    this.base = named ? `${root.prefix}/ns/${segment(namespace)}` : root.prefix;
    this.apiBase = `${root.prefix}/api/v1/namespaces/${segment(namespace)}`;
  }

  page(path: `/${string}`, query?: Query): string {
    return withQuery(this.base + path, query);
  }

  asset(name: string): string {
    return `${this.root.prefix}/assets/${name}`;
  }

  configuration(name: string, rest = '', query?: Query): string {
    return this.page(`/configuration/${segment(name)}${rest}`, query);
  }

  build(build: Build | string, rest = '', query?: Query): string {
    return this.page(`/build/${segment(typeof build === 'string' ? build : build.metadata.name)}${rest}`, query);
  }

  slave(name: string, rest = ''): string {
    return this.page(`/slave/${segment(name)}${rest}`);
  }

  api(segments: string[], query?: Query): string {
    // An attachment's name may be a path, and many proxies refuse an encoded slash.
    const parts = segments.flatMap((name, at) => (at === 3 && segments[2] === 'attachments' ? name.split('/') : name));
    return withQuery([this.apiBase, ...parts.map(segment)].join('/'), query);
  }

  absolute(link: string): string {
    return this.root.origin + link;
  }
}
