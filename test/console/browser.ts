import { chromium } from 'playwright-core';
import { findProgram } from '../support/peers.js';

const OFF_THE_NETWORK = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--no-proxy-server',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

export const PHONE = { viewport: { width: 360, height: 740 } };

/**
 * Starts Chromium, and gives `open(t, url, options)`: a page in a new profile. When its test ends, the page must have
 * thrown nothing, broken no policy, and asked for nothing outside the service. `page.requested` lists its URLs.
 */
export async function useBrowser(t) {
  const browser = await chromium.launch({ executablePath: findProgram('chromium'), args: OFF_THE_NETWORK });
  t.teardown(() => browser.close());
  return async (t, url, options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
    context.setDefaultTimeout(60_000);
    const page = Object.assign(await context.newPage(), { requested: [], faults: [] });
    page.on('pageerror', (error) => page.faults.push(error.message));
    page.on('console', (line) => /Content.Security|Trusted/i.test(line.text()) && page.faults.push(line.text()));
    page.on('request', (request) => page.requested.push(request.url()));
    t.teardown(async () => {
      await context.close();
      const outside = page.requested.filter((one) => new URL(one).origin !== new URL(url).origin);
      if (page.faults.length + outside.length > 0) throw new Error([...page.faults, ...outside].join('\n'));
    });
    await page.goto(url);
    return page;
  };
}

/** Waits until the page shows the text, and has nothing left to load. Gives all the text of the view. */
export async function shows(page, text) {
  await page.getByText(text).filter({ visible: true }).first().waitFor();
  await page.locator('.waiting, [aria-busy=true]').first().waitFor({ state: 'detached' });
  return page.locator('main').innerText();
}

export function press(page, name) {
  return page.getByRole('button', { name, exact: true }).click();
}

export async function signIn(page, token) {
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
}

/** Checks a document in the scratch pad, which must be open. */
export async function check(page, name, text) {
  await page.getByLabel('Name').fill(name);
  await page.getByRole('textbox', { name: 'Document' }).fill(text);
  await press(page, 'Check');
}
