/** Whether a host, as written in a URL or after --listen, is this machine and no other. */
export function isLoopback(host: string): boolean {
  return /^(localhost\.?|127(\.\d{1,3}){3}|\[::1\]|::1)$/i.test(host);
}
