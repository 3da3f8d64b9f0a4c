// Follows a step's log on its own page, by adding the new lines to those that are there.
/* global document, location, window */

/** More would slow the browser down. */
const MOST_LINES = 5000;

const logIn = (root) => root.querySelector('.log.whole');
const linesIn = (root) => root.querySelector('.lines');
const numberOf = (line) => Number(line?.id.slice(1));
const isAtEnd = () => document.querySelector('#end').getBoundingClientRect().top < window.innerHeight;
const follows = (lines, added) =>
  !added.firstElementChild || numberOf(added.firstElementChild) === (numberOf(lines.lastElementChild) || 0) + 1;

/** A bare `#L123` may name a line that is on another page. */
function findLinkedLine() {
  const [, line] = /^#L(\d+)$/.exec(location.hash) ?? [];
  if (line && !document.getElementById(`L${line}`) && new URLSearchParams(location.search).get('line') !== line)
    location.replace(`?line=${line}#L${line}`);
}

/** A line that is on the page already needs no new page to be linked to. */
function linkInPlace(event) {
  const link = event.target.closest('.log.whole .lines > div > a');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  document.querySelector('.marked')?.classList.remove('marked');
  link.parentElement.classList.add('marked');
  window.history.replaceState(null, '', link.href);
}

/** Nothing unless the page shows the end of a log. */
export function followLog() {
  if (!logIn(document)) return undefined;
  findLinkedLine();
  window.addEventListener('hashchange', findLinkedLine);
  document.addEventListener('click', linkInPlace);
  const opened = location.href;
  const followsEnd = document.querySelector('#end').hasAttribute('data-tail');
  return {
    nextUrl() {
      const { page, attempt } = logIn(document).dataset;
      return followsEnd ? `${page}?attempt=${attempt}&after=${document.querySelector('#end').dataset.last}` : opened;
    },
    /** Lines are never taken from under someone who has scrolled up to read them. */
    accepts(page) {
      const lines = linesIn(document);
      return !followsEnd || isAtEnd() || (lines.childElementCount < MOST_LINES && follows(lines, linesIn(page)));
    },
    /** Says whether it has dealt with the new log; if not, that replaces the old one. */
    extend(log, fresh) {
      if (log.id !== fresh.id) return false;
      if (!followsEnd) return true;
      const [lines, added, earlier] = [linesIn(log), linesIn(fresh), log.querySelector('.more')];
      const trims = isAtEnd();
      if (!follows(lines, added)) lines.replaceChildren();
      lines.append(...added.children);
      while (trims && lines.childElementCount > MOST_LINES / 2) lines.firstElementChild.remove();
      const first = numberOf(lines.firstElementChild) || 1;
      Object.assign(earlier, { hidden: first === 1, href: `${log.dataset.page}?before=${first}#end` });
      return true;
    },
    holdEnd() {
      return followsEnd && isAtEnd() ? () => window.scrollTo(0, document.documentElement.scrollHeight) : undefined;
    },
  };
}
