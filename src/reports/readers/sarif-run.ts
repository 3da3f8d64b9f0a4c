import type { ReportItem } from '../item.js';
import { listAt, textAt, valueAt } from '../json.js';
import { isAbsolute, itemOf, pathOf, under, type ReadOptions } from '../reader.js';

/** The parts of a result that make an item. */
interface Finding {
  ruleId?: string;
  ruleIndex?: string;
  level?: string;
  text?: string;
  messageId?: string;
  arguments: unknown[];
  uri?: string;
  baseId?: string;
  artifactIndex?: string;
  line?: string;
  tag?: string;
}

const MAX_BASES = 10;

const CATEGORIES = new Map([
  ['error', 'error'],
  ['warning', 'warning'],
]);

/** One run of one tool. A result may refer to rules and artifacts that come later in the file, and then has to wait. */
export class SarifRun {
  private readonly rulesById = new Map<string | undefined, unknown>();
  private rules: unknown[] | undefined;
  private readonly artifacts = new Map<string | undefined, Pick<Finding, 'uri' | 'baseId'>>();
  private bases: unknown;
  private readonly waiting: Finding[] = [];

  constructor(
    private readonly options: ReadOptions,
    private readonly emit: (item: ReportItem) => void,
  ) {}

  setTool(tool: unknown): void {
    this.rules = listAt(tool, 'driver', 'rules');
    const extensionRules = listAt(tool, 'extensions').flatMap((extension) => listAt(extension, 'rules'));
    for (const rule of [...extensionRules, ...this.rules]) this.rulesById.set(textAt(rule, 'id'), rule);
  }

  addArtifact(index: number, location: unknown): void {
    this.artifacts.set(String(index), { uri: textAt(location, 'uri'), baseId: textAt(location, 'uriBaseId') });
  }

  setBases(bases: unknown): void {
    this.bases = bases;
  }

  addInvocation(invocation: unknown): void {
    if (valueAt(invocation, 'executionSuccessful') !== false) return;
    const notes = ['toolExecutionNotifications', 'toolConfigurationNotifications'].flatMap((key) =>
      listAt(invocation, key),
    );
    const cause = textAt(notes.find((note) => textAt(note, 'level') === 'error') ?? notes[0], 'message', 'text');
    this.options.onBrokenRun?.(`the tool failed${cause ? `: ${cause}` : ''}`);
  }

  addResult(result: unknown): void {
    if (!isProblem(result)) return;
    const finding = findingOf(result);
    const needsRule = !this.rules && !(finding.level && finding.text && finding.ruleId);
    const needsArtifact = !finding.uri && finding.artifactIndex && !this.artifacts.has(finding.artifactIndex);
    const baseId = finding.baseId ?? this.artifacts.get(finding.artifactIndex)?.baseId;
    const needsBase = baseId !== undefined && this.bases === undefined;
    if (needsRule || needsArtifact || needsBase) this.waiting.push(finding);
    else this.emit(this.itemOf(finding));
  }

  end(): void {
    for (const finding of this.waiting) this.emit(this.itemOf(finding));
  }

  /** A base may rest on another. The outermost may be a directory of another machine, and is then left off. */
  private fileOf(finding: Finding): string {
    const { uri = '', baseId } = finding.uri ? finding : (this.artifacts.get(finding.artifactIndex) ?? {});
    let file = decodeUri(uri);
    for (let [id, depth] = [baseId, 0]; id !== undefined && file !== '' && depth < MAX_BASES; depth++) {
      const joined = under(decodeUri(textAt(this.bases, id, 'uri') ?? ''), file);
      if (isAbsolute(joined) && isAbsolute(pathOf(joined, this.options))) break;
      [file, id] = [joined, textAt(this.bases, id, 'uriBaseId')];
    }
    return pathOf(file, this.options);
  }

  private itemOf(finding: Finding): ReportItem {
    // An ID such as R1/sub names a part of the rule R1.
    const rule =
      (finding.ruleId ? this.rulesById.get(finding.ruleId) : undefined) ??
      this.rules?.[Number(finding.ruleIndex)] ??
      (finding.ruleId ? this.rulesById.get(finding.ruleId.split('/')[0]) : undefined);
    const level = finding.level ?? textAt(rule, 'defaultConfiguration', 'level') ?? 'warning';
    const text = finding.text ?? textAt(rule, 'messageStrings', finding.messageId ?? '', 'text');
    return itemOf(finding.ruleId || textAt(rule, 'id') || 'problem', {
      category: CATEGORIES.get(level) ?? 'convention',
      file: this.fileOf(finding),
      line: finding.line,
      tag: finding.tag,
      msg: text?.replace(/\{(\d+)\}/g, (mark, index: string) => textAt(finding.arguments, index) ?? mark),
    });
  }
}

/** A log also lists checks that passed, findings that the code suppresses, and those that have gone. */
function isProblem(result: unknown): boolean {
  const suppressions = listAt(result, 'suppressions').map((suppression) => textAt(suppression, 'status') ?? 'accepted');
  return (
    !['pass', 'notApplicable'].includes(textAt(result, 'kind') ?? '') &&
    textAt(result, 'baselineState') !== 'absent' &&
    !(suppressions.length > 0 && suppressions.every((status) => status === 'accepted'))
  );
}

function findingOf(result: unknown): Finding {
  const [location] = listAt(result, 'locations');
  const [logical] = listAt(location, 'logicalLocations');
  return {
    ruleId: textAt(result, 'ruleId') ?? textAt(result, 'rule', 'id'),
    ruleIndex: textAt(result, 'ruleIndex') ?? textAt(result, 'rule', 'index'),
    level: textAt(result, 'level'),
    text: textAt(result, 'message', 'text') ?? textAt(result, 'message'),
    messageId: textAt(result, 'message', 'id'),
    arguments: listAt(result, 'message', 'arguments'),
    uri: textAt(location, 'physicalLocation', 'artifactLocation', 'uri'),
    baseId: textAt(location, 'physicalLocation', 'artifactLocation', 'uriBaseId'),
    artifactIndex: textAt(location, 'physicalLocation', 'artifactLocation', 'index'),
    line: textAt(location, 'physicalLocation', 'region', 'startLine'),
    tag: textAt(logical, 'fullyQualifiedName') ?? textAt(logical, 'name'),
  };
}

function decodeUri(uri: string): string {
  const path = uri.replace(/^file:(\/\/(localhost)?)?(\/(?=[a-z]:))?/i, '');
  try {
    return decodeURIComponent(path);
  } catch {
    // The tool wrote a plain path with a percent sign in it.
    return path;
  }
}
