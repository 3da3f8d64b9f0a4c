/** What the master gives a build, by what it is for and whether it is trusted. */
import { branchOf, eventOf, isTrusted, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { holdsFor, type Occasion } from '../../recipe/conditions.js';
import type { Cache } from '../../store/cache.js';

export function occasionOf(build: Build): Occasion {
  const event = eventOf(build.spec);
  if (event === 'pullRequest' || event === 'try') return { event };
  return event === 'tag' ? { event, tag: build.spec.tag } : { event, branch: branchOf(build) };
}

/** A token can stand where the user's name does, so that goes too, except for SSH. */
const withoutLogin = (url: string): string =>
  url.replace(/^([a-z][a-z0-9+.-]*):\/\/([^/:]*)(?::[^/]*)?@/i, (_, scheme: string, user: string) =>
    /ssh$/i.test(scheme) ? `${scheme}://${user}@` : `${scheme}://`,
  );

/** The configuration as far as a build may know it. Whatever goes to its slave is taken from this. */
export function configurationFor(configuration: BuildConfiguration, build: Build): BuildConfiguration {
  const { env, source } = configuration.spec;
  const [trusted, occasion] = [isTrusted(build), occasionOf(build)];
  const spec = {
    ...configuration.spec,
    env: env?.filter((entry) => holdsFor(entry.if, occasion) && (trusted || !entry.valueFrom)),
    source: source && (trusted ? source : { ...source, url: withoutLogin(source.url), checkoutSecretRef: undefined }),
  };
  return { ...configuration, spec };
}

/** Those of a configuration's platforms that take untrusted builds. */
export function untrustedPlatformsOf(cache: Cache, { metadata, spec }: BuildConfiguration): string[] {
  return (spec.platforms ?? []).filter(
    (name) => cache.get('TargetPlatform', `${metadata.namespace}/${name}`)?.spec.allowUntrusted,
  );
}

/** Where a pull request is built. If no platform takes a fork's, it has builds on all, which say why they wait. */
export function pullRequestPlatformsOf(cache: Cache, configuration: BuildConfiguration, fork?: boolean): string[] {
  const open = fork ? untrustedPlatformsOf(cache, configuration) : [];
  return open.length > 0 ? open : (configuration.spec.platforms ?? []);
}
