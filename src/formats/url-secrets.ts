import { unescape } from 'node:querystring';

/** A user name without a password that is this long is a token. */
const MIN_TOKEN = 20;

/** The secrets in a URL's login, decoded and as written. */
export function secretsInUrl(url = ''): string[] {
  const [, scheme = '', user = '', password = ''] = /^([a-z][a-z0-9+.-]*):\/\/([^/:]*)(?::([^/]*))?@/i.exec(url) ?? [];
  const isToken = /^https?$/i.test(scheme) && user.length >= MIN_TOKEN && ['', 'x-oauth-basic'].includes(password);
  const secret = isToken ? user : password;
  return secret ? [...new Set([unescape(secret), secret])] : [];
}
