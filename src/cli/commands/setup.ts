import { Failure } from '../../base/failure.js';
import { resolveSettings } from '../../base/settings/setting.js';
import { command } from '../command.js';
import { reportHealth } from '../doctor/report.js';
import { doctorSettings } from '../doctor/settings.js';
import { setupSettings } from '../setup/choices.js';
import { alone } from '../setup/lock.js';
import { INSTALLED } from '../setup/paths.js';
import { setUp } from '../setup/set-up.js';
import { thisSystem } from '../setup/system.js';

export default command({
  settings: setupSettings,
  notes: `Run it as root on the puppetserver's host, while puppetserver runs. Without --apply it only prints its plan.
Exit status: 0 done, 1 a check fails or a step is left to you, 2 a choice is needed, 3 a step failed, 64 usage.

Examples:
  puppet-enc setup --dir ${INSTALLED.offeredStore} --apply
  CONSUL_HTTP_ADDR=127.0.0.1:8500 puppet-enc setup --terminus --apply
  puppet-enc setup --undo --apply`,
  async run(choices, _operands, { env, stdout }) {
    if (process.getuid?.() !== 0) throw new Failure('usage', "only root can read puppetserver's files; use sudo");
    const work = (): Promise<number> =>
      setUp(thisSystem(), {
        choices,
        env,
        write: (text) => stdout.write(text),
        doctor: (variables) => reportHealth(resolveSettings(doctorSettings, {}, variables), variables, stdout),
      });
    return choices.apply ? alone(INSTALLED.lock, work) : work();
  },
});
