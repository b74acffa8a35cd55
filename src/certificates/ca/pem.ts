/** The bytes of each PEM block with this label, in order. Throws when there is none, or one is cut short. */
export function pemBlocks(text: string, label: 'CERTIFICATE' | 'X509 CRL' | 'CERTIFICATE REQUEST'): Buffer[] {
  // Windows tools write NEW CERTIFICATE REQUEST.
  const blocks = text.split(new RegExp(`-----BEGIN (?:NEW )?${label}-----`)).slice(1);
  if (blocks.length === 0) throw new Error(`it has no BEGIN ${label} line`);
  return blocks.map((block) => {
    const end = block.indexOf('-----');
    if (!block.startsWith('-----END ', end)) throw new Error(`a ${label} block is cut short`);
    return Buffer.from(block.slice(0, end), 'base64');
  });
}
