export interface Wrapping {
  /** A clause that follows the file's name. */
  readonly cause: string;
  readonly fix: string;
}

const WRAPPINGS: readonly (readonly [start: RegExp, cause: string, fix: string])[] = [
  [/^\$ANSIBLE_VAULT;/, 'is encrypted with Ansible Vault', 'give the output of `ansible-vault view`'],
  [/^.GITCRYPT/, 'is encrypted with git-crypt', 'run `git-crypt unlock`'],
  [/^(age-encryption\.org|-----BEGIN (AGE ENCRYPTED FILE|PGP MESSAGE))/, 'is encrypted', 'decrypt it first'],
  [/^version https:\/\/git-lfs/, 'is only a Git LFS pointer', 'run `git lfs pull`'],
  [/^\p{Cc}‹/u, 'is compressed with gzip', 'give the output of `zcat`'],
  [/^<(!doctype|html|\?xml)/i, 'is a web page or an XML reply', 'check that its download succeeded'],
];

/** What stands in place of a file's content, by its first characters: a cipher, an archive or a failed download. */
export function wrappingOf(head: string): Wrapping | undefined {
  const found = WRAPPINGS.find(([start]) => start.test(head.trimStart()));
  return found && { cause: found[1], fix: found[2] };
}
