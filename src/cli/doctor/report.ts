import type { Environment } from '../../base/settings/setting.js';
import { counted } from '../../base/text/counted.js';
import { oneLine } from '../../base/text/one-line.js';
import { renderJson } from '../../documents/yaml/json.js';
import { Doctor, type Result } from './examine.js';
import type { DoctorSettings } from './settings.js';

/** Runs every check, printing each result as it comes. Tells whether none failed. */
export async function reportHealth(
  settings: DoctorSettings,
  env: Environment,
  stdout: NodeJS.WritableStream,
): Promise<boolean> {
  const results: Result[] = [];
  for await (const result of new Doctor(settings, env).results()) {
    results.push(result);
    const { level, check, detail } = result;
    const label = level === 'fail' ? 'FAIL' : level;
    if (!settings.json) stdout.write(`${label.padEnd(5)} ${check.padEnd(12)} ${oneLine(detail)}\n`);
  }
  const count = (level: Result['level']): number => results.filter((result) => result.level === level).length;
  const healthy = count('fail') === 0;
  const summary = `${counted(count('fail'), 'failure')}, ${counted(count('warn'), 'warning')}`;
  stdout.write(`${settings.json ? renderJson({ healthy, results }) : summary}\n`);
  return healthy;
}
