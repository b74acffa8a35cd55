import type { Environment } from '../../base/settings/setting.js';
import type { Choices } from './choices.js';
import type { Site } from './site.js';
import type { SiteCa } from './site-ca.js';
import type { System } from './system.js';

/** What a plan is made from. */
export interface Survey {
  readonly system: System;
  readonly site: Site;
  /** Undefined on a compiler. */
  readonly ca: SiteCa | undefined;
  readonly choices: Choices;
  readonly env: Environment;
}
