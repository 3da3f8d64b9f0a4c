/** The first parents of a configuration's recent revisions, kept so that any replica can tell what came before what. */
import type { Commit } from '../../api/build.js';
import { digest } from '../../api/names.js';
import type { Repository } from '../../sources/repository.js';
import { putJson, readText, type Blobs } from '../../store/blobs.js';
import { assertFormat, HISTORY_FORMAT, parseStored } from './records.js';
import { nodeOf } from './run.js';

export interface GraphNode {
  position: number;
  /** A digest. */
  author: string;
  /** Absent at the start of the history, and where the master has not looked further. */
  parent?: string;
}

/** By node, those that were added last at the end. */
export type CommitGraph = ReadonlyMap<string, GraphNode>;

interface StoredGraph {
  format: number;
  nodes: [node: string, position: number, author: string, parent?: string][];
}

const KEPT_NODES = 3000;
/** Most pushes are small, so a short look comes first. */
const DEPTHS = [20, 1000];

export const revisionAt = (node: string): string => node.slice(node.lastIndexOf('@') + 1);
export const authorOf = ({ author, email }: Commit): string => digest(email?.toLowerCase() ?? author, 8);

export async function readGraph(blobs: Blobs, key: string): Promise<CommitGraph> {
  const text = await readText(blobs, key);
  if (text === undefined) return new Map();
  const stored = parseStored<StoredGraph>(text);
  assertFormat(stored, key);
  return new Map(stored.nodes.map(([node, position, author, parent]) => [node, { position, author, parent }]));
}

export function writeGraph(blobs: Blobs, key: string, graph: CommitGraph): Promise<void> {
  const nodes = [...graph].map(([node, { position, author, parent }]): StoredGraph['nodes'][number] =>
    parent === undefined ? [node, position, author] : [node, position, author, parent],
  );
  return putJson(blobs, key, { format: HISTORY_FORMAT, nodes } satisfies StoredGraph);
}

/** `chain` is a revision and its first parents, newest first. */
export function graphWith(graph: CommitGraph, branch: string, chain: readonly Commit[]): CommitGraph {
  const nodes = chain.map(({ revision }) => nodeOf(branch, revision));
  const added = chain.flatMap((commit, index): [string, GraphNode][] => {
    const [node = '', parent] = [nodes[index], nodes[index + 1]];
    const isNew = !graph.has(node) || (parent !== undefined && graph.get(node)?.parent === undefined);
    return isNew ? [[node, { position: commit.position, author: authorOf(commit), parent }]] : [];
  });
  return new Map([...graph, ...added.reverse()].slice(-KEPT_NODES));
}

/** A revision and its first parents, until they meet the graph. No path filter applies, as any commit can break a build. */
export async function chainFrom(
  repository: Repository,
  graph: CommitGraph,
  branch: string,
  commit: Commit,
): Promise<Commit[]> {
  let found: Commit[] = [];
  for (const limit of DEPTHS) {
    found = await repository.history({ head: commit.revision, branch, limit });
    if (found.length < limit || found.some(({ revision }) => graph.has(nodeOf(branch, revision)))) break;
  }
  // Subversion leaves out a revision that did not change the branch.
  return found[0]?.revision === commit.revision ? found : [commit, ...found];
}
