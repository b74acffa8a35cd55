import type { Logger } from 'pino';
import { backOffMs, pause } from '../../base/async/pause.js';
import { messageOf } from '../../base/failure.js';
import { type Store, StoreError } from '../../store/store.js';
import { DeclaredView } from './declared-view.js';
import { findWork } from './find-work.js';
import type { Inspector } from './inspector.js';
import { findLostKeys, type IsCached } from './lost-keys.js';
import type { Machines } from './machines.js';
import type { Recorder } from './recorder.js';
import { type MachineProblem, unrevoked } from './reports.js';
import type { Revoker } from './revoker.js';

/** The time between two passes. Within these bounds it is as long as the last reading took, which spares a large Consul. */
const REST_MS = { least: 500, most: 3000 };
/** How long a pass waits for a change: with work in hand, with declarations and no work, and with no declarations. */
const WAIT_MS = { busy: 0, idle: 3000, unused: 60_000 };
const LONGEST_BACK_OFF_MS = 5000;
const RIGHTS_CHECK_MS = 10_000;
const MOST_UPDATES = 200;

export interface WatcherPeers {
  readonly store: Store;
  readonly machines: Machines;
  readonly recorder: Recorder;
  /** Both are undefined when no CA is configured. */
  readonly revoker?: Revoker;
  readonly inspector?: Inspector;
  readonly isCached: IsCached;
  readonly log: Logger;
}

/** Follows what Terraform declares. Every service reports what it sees, and those that can also act on it. */
export class MachineWatcher {
  readonly #peers: WatcherPeers;
  readonly #graceMs: number;
  readonly #view: DeclaredView;
  #problems: readonly MachineProblem[] | undefined;
  #firstSeen = new Map<string, number>();
  #rights: { readonly obstacle: string | undefined; readonly until: number } | undefined;
  #isBusy = true;
  #wentBack = false;

  constructor(peers: WatcherPeers, graceMs: number) {
    this.#peers = peers;
    this.#graceMs = graceMs;
    this.#view = new DeclaredView(peers.store);
  }

  /** Undefined while Terraform declares nothing. It is the same list for as long as its content is the same. */
  get problems(): readonly MachineProblem[] | undefined {
    return this.#problems;
  }

  async run(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; await pause(this.#restMs(), signal)) {
      try {
        await this.#pass(signal);
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        this.#noteFailure(error, failures === 0);
        await pause(backOffMs(++failures, LONGEST_BACK_OFF_MS), signal);
      }
    }
  }

  #restMs(): number {
    return Math.min(REST_MS.most, Math.max(REST_MS.least, this.#view.readMs));
  }

  async #pass(signal: AbortSignal): Promise<void> {
    const { store, recorder, revoker, inspector, isCached } = this.#peers;
    const view = this.#view;
    const waitMs = WAIT_MS[this.#isBusy ? 'busy' : view.isEmpty ? 'unused' : 'idle'];
    if (await view.refresh(waitMs, signal)) this.#wentBack = true;
    const { doomed, outdated, unexplained, problems } = await findWork(
      view.machines,
      inspector?.takeChanged() ?? new Set(),
    );
    const obstacle = view.machines.length > 0 ? await this.#obstacle() : undefined;
    const urgent: MachineProblem[] = [];
    let inspected: MachineProblem[] = [];
    if (revoker && inspector && obstacle === undefined) {
      await revoker.advance(doomed, this.#wentBack, signal);
      for (const certname of outdated.slice(0, MOST_UPDATES)) await recorder.update(certname);
      inspected = await inspector.advance(unexplained, signal);
      for (const machine of doomed) urgent.push(...[revoker.problemOf(machine)].filter((one) => one !== undefined));
    } else if (obstacle !== undefined) {
      urgent.push(serviceProblem(`it cannot revoke the certificates of machines that Terraform destroys: ${obstacle}`));
      for (const { certname, reason } of doomed)
        problems.push(unrevoked(certname, `${reason}, but no service has revoked it`));
    }
    this.#wentBack = false;
    this.#isBusy = obstacle === undefined && outdated.length + doomed.filter(({ signed }) => !signed.held).length > 0;
    const lasting = this.#lasting([...(await findLostKeys(view, store, isCached)), ...problems, ...inspected]);
    this.#publish(view.isEmpty ? undefined : [...urgent, ...lasting]);
  }

  async #obstacle(): Promise<string | undefined> {
    if (!this.#rights || performance.now() > this.#rights.until) {
      const obstacle = await this.#peers.machines.obstacle(this.#peers.revoker !== undefined);
      this.#rights = { obstacle, until: performance.now() + RIGHTS_CHECK_MS };
    }
    return this.#rights.obstacle;
  }

  /** An apply passes through most of these states, so one is a problem only when it outlasts the grace. */
  #lasting(problems: readonly MachineProblem[]): MachineProblem[] {
    const now = performance.now();
    const keyOf = ({ name, summary }: MachineProblem): string => `${name} ${summary}`;
    this.#firstSeen = new Map(problems.map(keyOf).map((key) => [key, this.#firstSeen.get(key) ?? now]));
    return problems.filter((problem) => now - (this.#firstSeen.get(keyOf(problem)) ?? now) >= this.#graceMs);
  }

  #noteFailure(error: unknown, isFirst: boolean): void {
    this.#peers.revoker?.restartGrace();
    this.#isBusy = true;
    if (this.#view.isEmpty && !(error instanceof StoreError && error.fault === 'denied')) return;
    const summary = `it cannot follow the machines that Terraform declares: ${messageOf(error)}`;
    if (isFirst) this.#peers.log.warn(summary.replace('it', 'the service'));
    this.#publish([serviceProblem(summary), ...(this.#problems ?? []).filter(({ subject }) => subject !== 'service')]);
  }

  #publish(problems: readonly MachineProblem[] | undefined): void {
    if (JSON.stringify(problems) !== JSON.stringify(this.#problems)) this.#problems = problems;
  }
}

function serviceProblem(summary: string): MachineProblem {
  return { kind: 'machine', subject: 'service', name: 'puppet-enc', summary, actions: [] };
}
