import { button } from '../components/controls.js';
import { html, type Content, type Html } from '../html.js';
import { placeOf, type Page, type PageRequest } from '../page-request.js';

const SECTIONS = [
  ['/', 'Overview'],
  ['/waterfall', 'Waterfall'],
  ['/history', 'Builds'],
  ['/slaves', 'Slaves'],
  ['/caches', 'Caches'],
] as const;

function account(visit: PageRequest): Content {
  const { parts, request, reply, caller, links } = visit;
  if (caller?.user !== undefined) {
    // A browser goes on sending a Basic password, whatever we do.
    const leave = !request.headers.authorization && button(links.page('/signout'), 'Log out');
    return html`<span class="muted">${caller.user}</span>${leave}`;
  }
  const place = request.method === 'POST' ? '/' : placeOf(visit);
  if (parts.auth.isOpen || reply.statusCode === 401 || /^\/(signin|oidc|cli)/.test(place)) return undefined;
  return html`<a href="${links.page('/signin', { next: place })}">Log in</a>`;
}

export function layout(visit: PageRequest, { title, body, refresh }: Page): Html {
  const { parts, links, namespace } = visit;
  const [here] = placeOf(visit).split('?');
  const sections = SECTIONS.map(
    ([path, label]) =>
      html`<a href="${links.page(path)}" aria-current="${path === here ? 'page' : 'false'}">${label}</a>`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${title} · Bitten</title>
<link rel="stylesheet" href="${links.asset('style.css')}">
<link rel="icon" href="${links.asset('icon.svg')}">
<link rel="alternate" type="application/atom+xml" title="Builds" href="${links.page('/feed.atom')}">
<script type="module" src="${links.asset('live.js')}"></script>
</head>
<body>
<a class="skip" href="#main">Skip to the content</a>
<header class="top">
  <a class="brand" href="${links.page('/')}"><img src="${links.asset('icon.svg')}" alt="" width="20" height="20">Bitten</a>
  ${namespace !== parts.settings.namespace && html`<span class="tag" title="Namespace">${namespace}</span>`}
  <nav aria-label="Sections">${sections}</nav>
  <div class="account">${account(visit)}</div>
</header>
<p id="stale" role="status"></p>
<main id="main" data-refresh="${refresh}">${body}</main>
</body>
</html>
`;
}
