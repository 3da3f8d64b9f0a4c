/** The rows of a build's result that tell what caused its failures. */
import { isSearching, shortRevision, type Build, type Commit } from '../../api/build.js';
import { causesIn, culpritOf, failuresIn, subjectOf, suspectsOf } from '../../api/causes.js';

type Row = [title: string, text: string];

const commitText = (revision: string, commit?: Commit): string =>
  commit ? `${revision} by ${commit.author}: ${subjectOf(commit)}` : revision;

export function causeRowsOf(build: Build): Row[] {
  const { status } = build;
  if (!status) return [];
  const rows = causesIn(status).flatMap((cause): Row[] => {
    const culprit = culpritOf(status, cause);
    const { shown, more } = suspectsOf(status, cause);
    const details = [
      ...(cause.count > 0 ? [`for ${failuresIn(cause)}`] : []),
      ...shown.map(({ id, commit }) => commitText(shortRevision(id), commit)),
      ...(more > 0 ? [`and ${more} earlier`] : []),
    ];
    const first: Row = culprit ? ['Culprit', commitText(culprit, cause.culprit)] : ['Cause', cause.message];
    return [first, ...details.map((text): Row => ['', text])];
  });
  const search: Row = ['Search', `It goes on. To follow it: bitten explain ${status.number}`];
  return isSearching(build) ? [...rows, search] : rows;
}
