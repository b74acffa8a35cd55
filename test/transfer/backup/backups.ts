/** A backup of documents given by key, such as `host/web1`. */
export function backupOf(texts) {
  const documents = Object.entries(texts).map(([key, text]) => {
    const [, folder, name] = /^(\w+)\/(.*)$/.exec(key);
    return { folder, name, bytes: Buffer.from(text) };
  });
  return { created: 'then', source: 'there', partial: false, documents };
}
