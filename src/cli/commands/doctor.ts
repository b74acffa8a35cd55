import { command } from '../command.js';
import { reportHealth } from '../doctor/report.js';
import { doctorSettings } from '../doctor/settings.js';
import { serviceDefaults } from '../setup/defaults.js';
import { INSTALLED } from '../setup/paths.js';

export default command({
  settings: doctorSettings,
  defaults: serviceDefaults,
  notes: `It reads the service's settings from ${INSTALLED.settings}, if it may. For any other service, give it
that service's flags and variables, Consul's too. It changes nothing.
Run as root, it runs the shim as puppetserver's user. Exits 1 if a check fails, and 0 otherwise.

Examples:
  puppet-enc doctor
  puppet-enc doctor --listen 127.0.0.1:8150 --dir site --node web1.example.com`,
  async run(settings, _operands, { env, stdout }) {
    return (await reportHealth(settings, env, stdout)) ? 0 : 1;
  },
});
