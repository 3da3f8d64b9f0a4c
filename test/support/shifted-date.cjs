/** A preload that shifts `Date` by the milliseconds in the file $SHIFTED_DATE_FILE. See clock.js. */
const { readFileSync } = process.getBuiltinModule('node:fs');

const RealDate = Date;
let shift = 0;
let readAt = -Infinity;

function now() {
  if (performance.now() - readAt > 10) {
    readAt = performance.now();
    shift = Number(readFileSync(process.env.SHIFTED_DATE_FILE, 'utf8'));
  }
  return RealDate.now() + shift;
}

globalThis.Date = new Proxy(RealDate, {
  apply: () => new RealDate(now()).toString(),
  construct: (target, args, kind) => Reflect.construct(target, args.length > 0 ? args : [now()], kind),
  get: (target, name) => (name === 'now' ? now : target[name]),
});
