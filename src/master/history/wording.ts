/** A diagnosis in words. */
import { shortRevision, type Commit } from '../../api/build.js';
import { BROKEN_IN } from '../../api/causes.js';
import { clip, plural } from '../../formats/clip.js';
import type { Diagnosis, Why } from './culprit.js';

const REMARKS: Partial<Record<Why, string>> = {
  narrowing: 'the search goes on',
  confirming: 'that is being checked',
  'earlier build': 'an earlier build has not ended yet',
  'setup changed': 'but the recipe, the variables or env have changed too',
  'has flaked': 'but it has failed by chance before',
  stuck: 'more builds would tell no more',
  'too many builds': 'the search has made as many builds as it may',
};

const SENTENCES: Partial<Record<Why, string>> = {
  flaky: 'No culprit: it is flaky, and has also passed at this revision',
  'fails too': 'No culprit: the last good revision fails too, so the cause is outside the repository',
  'setup changed':
    'No culprit: the last good revision fails too with another recipe, variables or env, so the cause is outside the repository',
  'never passed': 'No culprit: no earlier build is known to have passed it',
  'this change': 'No culprit: it is new here, and the base does not have it',
  'base fails': 'No culprit: the base fails it too',
  'base unfinished': "No culprit: whether the base fails it too will be known when the base's build has ended",
  'base unknown': 'No culprit: no build of the base has run it',
  'known flaky': 'No culprit: it is flaky, as earlier builds show',
};

const describeCulprit = ({ revision, author, message }: Commit): string =>
  `${BROKEN_IN}${shortRevision(revision)} by ${author}: ${clip(message, 120)}`;

export function describe({ why, culprit, suspects, incomplete }: Diagnosis): string {
  if (culprit) return describeCulprit(culprit);
  if (!suspects) return SENTENCES[why] ?? '';
  const [newest, oldest] = [suspects[0], suspects.at(-1)].map((suspect) => shortRevision(suspect?.revision ?? ''));
  const some =
    suspects.length === 1
      ? `The suspect is ${newest}`
      : `The suspects are ${plural(suspects.length, 'revision')}, from ${oldest} to ${newest}`;
  return [`${some}${incomplete ? ', or earlier ones' : ''}`, REMARKS[why]].filter(Boolean).join('; ');
}
