/** Why a build does not count for its branch, in the words of the pages and of the command line. */
import { isProposal, type Build } from '../api/build.js';
import { countsForBranch, hasOtherVariables, runsWholeRecipe } from '../master/history/comparable.js';

export interface Standing {
  label: string;
  /** It goes on from "It does not count for its branch:". */
  why: string;
}

const SEARCH: Standing = { label: 'search', why: 'a search for a culprit made it' };
const OTHER_VARIABLES: Standing = { label: 'other variables', why: "it has other variables than the configuration's" };
const OFF_BRANCH: Standing = { label: 'off branch', why: 'its revision is not on the branch' };

export const sentenceOf = ({ why }: Standing): string => `This build does not count for its branch: ${why}`;

/** Nothing for a build that counts, nor for a pull request, tag, try or shard, of which nobody would expect it. */
export function standingOf(build: Build): Standing | undefined {
  if (countsForBranch(build) || isProposal(build) || build.spec.tag !== undefined || build.spec.shard) return undefined;
  if (hasOtherVariables(build)) return OTHER_VARIABLES;
  return runsWholeRecipe(build) ? OFF_BRANCH : SEARCH;
}
