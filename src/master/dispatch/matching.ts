import { createContext, Script } from 'node:vm';
import type { Rule, TargetPlatform } from '../../api/platform.js';
import type { Slave } from '../../api/slave.js';
import { clip } from '../../formats/clip.js';
import { codeOf, InputError } from '../../formats/errors.js';
import { compilePythonRegex } from '../../formats/python-regex.js';
import type { Cache } from '../../store/cache.js';

export interface Match {
  platform: TargetPlatform;
  /** Each rule that the slave fails, in words. It matches if there is none. */
  failures: string[];
}

type Answer = boolean | 'invalid' | 'too slow';

const REMEMBERED = 50_000;

function compile(pattern: string): RegExp | InputError {
  try {
    return compilePythonRegex(pattern);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

/** What is wrong with each rule whose pattern is invalid, by its index. */
export function invalidRules(rules: readonly Rule[] = []): [index: number, problem: string][] {
  return rules.flatMap(({ property, pattern }, index): [number, string][] => {
    const compiled = compile(pattern);
    return compiled instanceof InputError
      ? [[index, `the pattern of the rule for ${property} is invalid: ${compiled.message}`]]
      : [];
  });
}

/** Matches slaves against platform rules, in bounded time. */
export class Matcher {
  private readonly answers = new Map<string, Answer>();
  // A script's timeout is the one thing that can interrupt a regular expression.
  private readonly script = new Script('work()');
  private readonly context = createContext({ work: (): void => undefined });

  constructor(private readonly ruleTime: number) {}

  match(platforms: readonly TargetPlatform[], properties: ReadonlyMap<string, string>): Match[] {
    if (this.answers.size > REMEMBERED) this.answers.clear();
    const open = new Map<string, [RegExp, string]>();
    for (const { property, pattern } of platforms.flatMap((platform) => platform.spec.rules ?? [])) {
      const value = properties.get(property);
      const key = keyOf(pattern, value);
      if (!value || this.answers.has(key) || open.has(key)) continue;
      const compiled = compile(pattern);
      if (compiled instanceof InputError) this.answers.set(key, 'invalid');
      else open.set(key, [compiled, value]);
    }
    while (open.size > 0) this.answer(open);
    return platforms.map((platform) => ({
      platform,
      failures: (platform.spec.rules ?? []).flatMap(
        (rule) => this.failureOf(rule, properties.get(rule.property)) ?? [],
      ),
    }));
  }

  /** Answers as many questions as fit in the time. One that takes all of it is given up. */
  private answer(open: Map<string, [RegExp, string]>): void {
    const [first = ''] = open.keys();
    this.context.work = (): void => {
      for (const [key, [pattern, value]] of open) {
        pattern.lastIndex = 0;
        this.answers.set(key, pattern.test(value));
        open.delete(key);
      }
    };
    const before = process.cpuUsage();
    try {
      this.script.runInContext(this.context, { timeout: this.ruleTime });
    } catch (error) {
      if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      // On a busy machine the time can pass without the pattern having had any of it.
      const spent = process.cpuUsage(before).user / 1000;
      if (spent > this.ruleTime / 20 && open.delete(first)) this.answers.set(first, 'too slow');
    }
  }

  private failureOf({ property, pattern }: Rule, value: string | undefined): string | undefined {
    if (!value) return `${property} must match ${pattern}, but is ${value === undefined ? 'missing' : 'empty'}`;
    const answer = this.answers.get(keyOf(pattern, value));
    if (answer === true) return undefined;
    if (answer === 'invalid') return `the pattern ${pattern} for ${property} is invalid`;
    if (answer === 'too slow') return `matching ${property} against ${pattern} took longer than ${this.ruleTime} ms`;
    return `${property} must match ${pattern}, but is "${clip(value, 100)}"`;
  }
}

const keyOf = (pattern: string, value = ''): string => `${pattern.length}:${pattern}${value}`;

/** How a registered slave fares against each platform of its namespace. */
export function matchesOf({ cache, matcher }: { cache: Cache; matcher: Matcher }, slave: Slave): Match[] {
  const platforms = cache
    .all('TargetPlatform', slave.metadata.namespace)
    .sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1));
  return matcher.match(platforms, new Map(Object.entries(slave.status?.properties ?? {})));
}
