import { counted } from '../../base/text/counted.js';
import { Machines } from '../../certificates/machines/machines.js';
import type { Store } from '../../store/store.js';
import { ok, type Verdicts, warn } from './verdict.js';

/** Says nothing where Terraform declares no machine. Another service may do the revoking, so a lack is a warning. */
export async function* checkMachines(store: Store | undefined, hasCa: boolean): Verdicts {
  if (store?.kind !== 'consul') return;
  const names = new Set((await store.names('declared', 'node/')).map((key) => key.split('/')[1]));
  try {
    await store.probe('declared');
  } catch (error) {
    return yield warn(`the machines that Terraform declares cannot be followed: ${(error as Error).message}`);
  }
  if (names.size === 0) return;
  const declared = `Terraform declares ${counted(names.size, 'machine')}`;
  const obstacle = await new Machines(store).obstacle(hasCa);
  if (obstacle === undefined) yield ok(`${declared}, and this service can revoke their certificates when they go`);
  else yield warn(`${declared}, but this service cannot revoke their certificates when they go: ${obstacle}`);
}
