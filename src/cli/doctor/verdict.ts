import { messageOf } from '../../base/failure.js';

export interface Verdict {
  readonly level: 'ok' | 'warn' | 'fail' | 'skip';
  /** For anything but `ok`: the cause, a semicolon, and the fix. */
  readonly detail: string;
}

export type Verdicts = AsyncGenerator<Verdict, void>;

export const ok = (detail: string): Verdict => ({ level: 'ok', detail });
export const warn = (detail: string): Verdict => ({ level: 'warn', detail });
export const fail = (detail: string): Verdict => ({ level: 'fail', detail });
export const skip = (detail: string): Verdict => ({ level: 'skip', detail });

/** The verdict of one step. A Failure's message already names its fix. */
export async function attempt(step: () => Verdict | Promise<Verdict>, otherwise = fail): Promise<Verdict> {
  try {
    return await step();
  } catch (error) {
    return otherwise(messageOf(error));
  }
}
