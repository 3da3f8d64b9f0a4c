import type { ReportItem } from '../item.js';
import { itemOf, pathOf, type ReadOptions } from '../reader.js';

const POINT = /^(not )?ok(?:$|\s+(\d+\b)?\s*(?:[-–](?:\s+|$))?(.*))/s;
/** A `#` that is not escaped. In the middle of a word, as in a URL, it is part of the description. */
const DIRECTIVE = /(?:^|\s)# *(?:skip\S*|todo\b|time=)/i;
const MAX_DIAGNOSTICS = 1 << 20;

export function unescapeName(text: string): string {
  return text.trim().replace(/\\([\\#])/g, '$1');
}

/** An `ok` or `not ok` line, with the YAML block and the comments that follow it. */
export class TestPoint {
  private diagnostics = '';
  private yaml: 'possible' | 'over' | { indent: number } = 'possible';

  private constructor(
    readonly name: string,
    readonly status: 'success' | 'failure' | 'ignore',
    private readonly directive: string,
    /** Its subtests follow, up to a closing brace. */
    readonly opensBrace: boolean,
  ) {}

  static parse(line: string): TestPoint | undefined {
    const match = POINT.exec(line);
    if (!match) return undefined;
    const [, not, number = '', rest = ''] = match;
    const opensBrace = rest.endsWith(' {');
    const text = opensBrace ? rest.slice(0, -2) : rest;
    const cut = DIRECTIVE.exec(text)?.index ?? text.length;
    const directive = text.slice(cut);
    const name = unescapeName(text.slice(0, cut));
    const status = /# *(skip|todo)/i.test(directive) ? 'ignore' : not ? 'failure' : 'success';
    return new TestPoint(name || `test ${number}`.trim(), status, directive, opensBrace);
  }

  /** Whether the line belongs to this point's YAML block, where text that looks like TAP is only quoted. */
  takeYaml(line: string, indent: number): boolean {
    if (this.yaml === 'over') return false;
    if (this.yaml === 'possible') {
      if (line !== '') this.yaml = indent > 0 && line.slice(indent) === '---' ? { indent } : 'over';
      return this.yaml !== 'over';
    }
    // A block whose producer died has no end mark, and must not swallow the rest.
    const unfinished = line !== '' && indent < this.yaml.indent;
    if (unfinished || line.slice(this.yaml.indent) === '...') this.yaml = 'over';
    else this.note(line.slice(this.yaml.indent));
    return !unfinished;
  }

  addComment(comment: string): void {
    if (this.status === 'failure') this.note(comment.replace(/^# ?/, ''));
  }

  /** Mocha writes a failure's message and stack as bare indented lines. */
  addText(line: string): void {
    if (this.status === 'failure') this.note(line);
  }

  /** node:test marks the points that stand for `describe` blocks. */
  get isSuite(): boolean {
    return /^type: 'suite'$/m.test(this.diagnostics);
  }

  toItem(fixture: string, options: ReadOptions, script?: string): ReportItem {
    const milliseconds = /time=([\d.]+)ms/.exec(this.directive)?.[1] ?? this.field('duration_ms');
    const location = /^(.+):(\d+):\d+$/.exec(this.field('location') ?? '');
    return itemOf('test', {
      fixture,
      name: this.name,
      status: this.status,
      duration: Number(milliseconds) >= 0 ? Math.round(Number(milliseconds) * 1000) / 1e6 : undefined,
      file: pathOf(location?.[1] ?? this.field(' {2}(?:file|fileName)') ?? script, options),
      line: location?.[2] ?? this.field(' {2}(?:line|lineNumber)'),
      traceback: this.status === 'failure' ? this.diagnostics.trimEnd() : undefined,
      skipReason: /# *(?:skip\S*|todo)[ :-]*(.*)/i.exec(this.directive)?.[1]?.replace(/ *# time=.*/, ''),
    });
  }

  private note(line: string): void {
    if (this.diagnostics.length < MAX_DIAGNOSTICS) this.diagnostics += `${line}\n`;
  }

  /** A scalar of the block. Producers write YAML too loosely for a parser to be of use. */
  private field(key: string): string | undefined {
    if (this.diagnostics === '') return undefined;
    return new RegExp(`^${key}: ['"]?([^'"\\n|>]{1,1000})['"]?$`, 'm').exec(this.diagnostics)?.[1];
  }
}
