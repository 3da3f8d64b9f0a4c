import t from 'tap';
import { locate } from '#src/store/s3-location.js';

const keys = { AWS_ACCESS_KEY_ID: 'id\n', AWS_SECRET_ACCESS_KEY: 'secret\n' };

t.test('where a bucket is', async (t) => {
  const place = (name, endpoint, AWS_REGION) => {
    const { url, prefix } = locate(name, endpoint, { ...keys, AWS_REGION });
    return [url.href, prefix];
  };
  t.same(place('s3://logs'), ['https://logs.s3.us-east-1.amazonaws.com/', '']);
  t.same(place('s3://my.logs/a/b/', undefined, 'eu-west-1'), ['https://s3.eu-west-1.amazonaws.com/my.logs', 'a/b/']);
  t.same(place('s3://logs/ci', 'http://store.example:9000/s3'), ['http://store.example:9000/s3/logs', 'ci/']);
});

t.test('what cannot be right is refused', async (t) => {
  for (const name of ['s3://', 's3://Logs', 's3://user@logs'])
    t.throws(() => locate(name, undefined, keys), /bucket's name/);
  for (const name of ['s3://logs/../a', 's3://logs/a b']) t.throws(() => locate(name, undefined, keys), /a prefix is/);
  t.throws(() => locate('s3://logs', undefined, {}), /set AWS_ACCESS_KEY_ID/);
  t.throws(() => locate('s3://logs', undefined, { ...keys, AWS_REGION: 'a/b' }), /AWS_REGION must be/);
});
