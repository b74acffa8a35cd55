// Passes the service's log on and, once the service listens, prints a request to try at the address that it really has.
import { createInterface } from 'node:readline';
import { shellWord } from '../dist/base/text/shell-word.js';

const PATH = '/v1/enc/web1.example.com';

function suggestion(urls) {
  const url = urls.find((one) => !one.startsWith('unix:'));
  const target = url ? shellWord(url + PATH) : `--unix-socket ${shellWord(urls[0].slice(5))} http://localhost${PATH}`;
  const browser = url ? `or open the console at ${url}/\n\n` : '';
  return `\nServing examples/site; edits show at once, and Ctrl-C stops it. Try:\n\n  curl ${target}\n\n${browser}`;
}

// Ctrl-C reaches this process too, and it must stay to pass on the service's last lines.
process.on('SIGINT', () => {});
for await (const line of createInterface({ input: process.stdin })) {
  console.log(line);
  if (line.includes('"urls":[')) process.stderr.write(suggestion(JSON.parse(line).urls));
}
