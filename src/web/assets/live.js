// Keeps a page up to date: fetches it again now and then, and changes only what differs.
/* global document, location, window, DOMParser */
import { Idiomorph } from './idiomorph.js';
import { followLog } from './log.js';

const main = document.querySelector('main');
const stale = document.querySelector('#stale');
const log = followLog();
let known;

function useLocalTime(root) {
  const today = new Date().toDateString();
  for (const element of root.querySelectorAll('time.clock')) {
    const time = new Date(element.dateTime);
    const day = time.toDateString() === today ? {} : { dateStyle: 'medium' };
    element.textContent = time.toLocaleString([], { ...day, timeStyle: 'medium' });
  }
}

/** What the reader has typed, chosen, opened or closed is theirs. */
const callbacks = {
  beforeNodeMorphed: (old, fresh) => {
    if (old.matches?.('.log.whole')) return !log?.extend(old, fresh);
    const sameForm = old.matches?.('form') && old.getAttribute('action') === fresh.getAttribute('action');
    return !(sameForm && old.querySelector('input, select, textarea'));
  },
  beforeAttributeUpdated: (name) => name !== 'open',
};

/** A box that shows the end of a log is drawn from the bottom, so new lines would push away those being read. */
function holdTails() {
  const held = [...main.querySelectorAll('.log.tail')].filter((box) => box.scrollTop < -4 && box.closest('[open]'));
  const lines = held.map((box) => box.querySelector('.lines').lastElementChild);
  const topOf = (index) => lines[index].getBoundingClientRect().top - held[index].getBoundingClientRect().top;
  const tops = held.map((_, index) => topOf(index));
  return () => held.forEach((box, index) => lines[index].isConnected && (box.scrollTop += topOf(index) - tops[index]));
}

async function update() {
  const response = await fetch(log?.nextUrl() ?? location.href, {
    // Asking for a page keeps the browser's own login dialog away when a login has ended.
    headers: { accept: 'text/html' },
    signal: AbortSignal.timeout(60_000),
  });
  if (!response.ok) throw new Error(response.status === 401 ? 'log in again' : `the master answers ${response.status}`);
  const text = await response.text();
  if (text === known) return;
  const page = new DOMParser().parseFromString(text, 'text/html');
  if (log && !log.accepts(page)) return;
  useLocalTime(page);
  const restorers = [holdTails(), log?.holdEnd()];
  Idiomorph.morph(main, page.querySelector('main'), { callbacks });
  for (const restore of restorers) restore?.();
  document.title = page.title;
  known = text;
}

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function keepUpToDate() {
  for (let took = 0; main.dataset.refresh;) {
    // A page that is slow to make is asked for less often.
    await sleep(Math.max(main.dataset.refresh * 1000, Math.min(took * 4, 30_000)));
    while (document.hidden)
      await new Promise((resolve) => window.addEventListener('visibilitychange', resolve, { once: true }));
    const start = performance.now();
    try {
      await update();
      stale.textContent = '';
    } catch (error) {
      stale.textContent = `This page is not up to date: ${error.name === 'Error' ? error.message : 'the master does not answer'}.`;
    }
    took = performance.now() - start;
  }
}

/** The clipboard is not offered to a page that came over plain HTTP, where the older command still works. */
async function copyCommand({ target }) {
  const command = target.matches('button.copy') && target.parentElement.querySelector('code');
  if (!command) return;
  window.getSelection().selectAllChildren(command);
  const written = window.navigator.clipboard?.writeText(command.textContent) ?? Promise.reject();
  const copied = await written.then(
    () => true,
    () => document.execCommand('copy'),
  );
  target.textContent = copied ? 'Copied' : 'Selected';
}

document.addEventListener('click', copyCommand);
useLocalTime(document);
await keepUpToDate();
