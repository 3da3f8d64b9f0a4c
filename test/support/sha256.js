import { rmSync } from 'node:fs';
import { gitRepository } from './repository.js';

/** Makes a repository anew, empty and with this hash. */
export function withHash(format, repository = gitRepository()) {
  rmSync(`${repository.dir}/.git`, { recursive: true });
  repository.git('init', '-qb', 'main', `--object-format=${format}`);
  return repository;
}
