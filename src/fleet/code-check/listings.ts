import type { Puppetserver } from '../../certificates/ca/puppetserver.js';

/** The classes of one environment, each with the names of its parameters. */
export interface ClassListing {
  readonly classes: ReadonlyMap<string, readonly string[]>;
  /** Manifests that Puppet could not parse, whose classes are therefore unknown. */
  readonly unparsed: number;
}

interface ListedFile {
  readonly classes?: readonly { readonly name: string; readonly params?: readonly { readonly name: string }[] }[];
  readonly error?: string;
}

export async function fetchEnvironments(server: Puppetserver): Promise<string[]> {
  const reply = await server.request('/puppet/v3/environments');
  return server.parse(reply, (json) => Object.keys((json as { environments: object }).environments).sort());
}

export async function fetchClasses(server: Puppetserver, environment: string): Promise<ClassListing> {
  const reply = await server.request(`/puppet/v3/environment_classes?environment=${encodeURIComponent(environment)}`);
  return server.parse(reply, (json) => {
    const { files } = json as { files: readonly ListedFile[] };
    const listed = files.flatMap(({ classes = [] }) => classes);
    return {
      classes: new Map(listed.map(({ name, params = [] }) => [name.toLowerCase(), params.map((param) => param.name)])),
      unparsed: files.filter(({ error }) => error !== undefined).length,
    };
  });
}
