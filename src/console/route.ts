import { useEffect, useState } from 'preact/hooks';

export type Query = Readonly<Record<string, string | number | undefined>>;

/** `#/hosts/web1?line=3`. It lives in the fragment, so it reaches no log and works behind any path prefix. */
export interface Route {
  readonly section: string;
  readonly name: string | undefined;
  readonly query: Readonly<Record<string, string | undefined>>;
}

export function queryText(query: Query = {}): string {
  const given = Object.entries(query).flatMap(([key, value]) => (value === undefined ? [] : [[key, `${value}`]]));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : '';
}

export function linkTo(section: string, query?: Query): string {
  return `#/${section}${queryText(query)}`;
}

export function linkToDocument(kind: 'host' | 'group', name: string, line?: number): string {
  return linkTo(`${kind}s/${encodeURIComponent(name)}`, { line });
}

export function linkToAction(action: 'edit' | 'delete', kind: 'host' | 'group', name: string): string {
  return linkTo(`${action}/${kind}/${encodeURIComponent(name.toLowerCase())}`);
}

/** Changes the URL without adding to the history, as typing in a filter should. */
export function replaceLink(link: string): void {
  location.replace(link);
}

/** A whole number above zero from a URL, which anyone may have edited. */
export function numberIn(text: string | undefined): number | undefined {
  return /^[1-9]\d{0,7}$/.test(text ?? '') ? Number(text) : undefined;
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const [, section = '', name, search] = /^#?\/?([^/?]*)(?:\/([^?]+)?)?(?:\?(.*))?$/s.exec(hash) ?? [];
  return { section, name: name && decode(name), query: Object.fromEntries(new URLSearchParams(search)) };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
