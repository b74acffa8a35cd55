import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { byteSize } from '../../../src/base/settings/kinds.js';
import { formatTime, parseTime } from '../../../src/base/text/time.js';
import { decodeRecord, encodeRecord } from '../../../src/store/history/format.js';
import { HistoryFile } from '../../../src/store/history/history-file.js';
import { isOverLimits, trim } from '../../../src/store/history/limits.js';
import { purge } from '../../../src/store/history/purge.js';
import { scratch } from '../../support/scratch.js';

const path = join(scratch(t), 'history');
const open = () => HistoryFile.open(path, (_folder, name) => name);
const host = (name, text, time) => ({ folder: 'host', name, bytes: text && Buffer.from(text), time });

async function withFile(work) {
  const file = await open();
  try {
    return await work(file);
  } finally {
    await file.release();
  }
}

async function fleetAt(file, time) {
  const fleet = {};
  for await (const records of file.records(await file.index.rowsAt(time))) {
    for (const { name, bytes } of records) fleet[name] = bytes.toString();
  }
  return fleet;
}

t.test('any bytes and any name come back from their line, and no changed byte goes unnoticed', async (t) => {
  const bytes = fc.oneof(
    fc.uint8Array().map((array) => Buffer.from(array)),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(`\ufeff${text}`)),
  );
  const holds = (name, bytes, at, flip) => {
    const line = Buffer.from(encodeRecord({ id: 1, time: 2, folder: 'group', name, bytes }));
    const read = decodeRecord(line);
    const isOneLine = line.indexOf('\n') === line.length - 1;
    line[at % line.length] ^= flip;
    return isOneLine && read.name === name && read.bytes.equals(bytes) && decodeRecord(line) === undefined;
  };
  const property = fc.property(fc.string({ unit: 'binary' }), bytes, fc.nat(), fc.integer({ min: 1, max: 255 }), holds);
  t.doesNotThrow(() => fc.assert(property, { seed: 17, numRuns: 500 }));
});

t.test('a file of version 1 opens', async (t) => {
  writeFileSync(path, readFileSync(new URL('fixtures/version-1', import.meta.url)));
  await withFile(async (file) => {
    t.equal(file.damagedFrom, undefined);
    t.strictSame(await fleetAt(file, 1000), { web1: 'classes: [a]\n' });
    t.strictSame(await fleetAt(file, 3000), { web1: 'classes: [b]\n', web: '\ufffd' });
    t.strictSame(await fleetAt(file, 5000), { web: '\ufffd', db1: '{}' });
    t.match(await file.record(1), { caller: 'alice' });
    t.match(await file.record(3), { gap: 'stopped', from: 3000, time: 4000 });
    t.match(await file.record(5), { purged: true });
  });
});

t.test('a file of a later version, or of something else, is refused and left as it is', async (t) => {
  for (const [content, message] of [
    ['{"crc":"00000000","format":"puppet-enc-history","version":2}\nmore', /version 2, and this release reads 1/],
    ['password: x\n', /not a history/],
    ['password: x', /not a history/],
  ]) {
    writeFileSync(path, content);
    await t.rejects(open(), message);
    t.equal(readFileSync(path, 'utf8'), content);
  }
});

t.test('a last record that is torn anywhere is cut off, and the next one follows the last whole one', async (t) => {
  await HistoryFile.create(path, 'here', 10, [host('a', 'one')]);
  const whole = statSync(path).size;
  await withFile((file) => file.append([host('a', 'two', 20)]));
  const content = readFileSync(path);
  const found = new Set();
  for (let length = whole; length < content.length; length += 7) {
    writeFileSync(path, content.subarray(0, length));
    await withFile((file) => file.append([host('b', 'new', 30)]));
    found.add(JSON.stringify(await withFile(async (file) => [file.damagedFrom, await fleetAt(file, 40)])));
  }
  t.strictSame([...found], ['[null,{"a":"one","b":"new"}]']);
});

t.test('the largest document, and a clock that goes back, keep the order of versions', async (t) => {
  const large = '\0'.repeat(512 * 1024);
  await HistoryFile.create(path, 'here', 100, [host('a', large), host('b', 'b')]);
  await withFile(async (file) => {
    await file.append([host('a', 'two', 50)]);
    await file.append([host('a', 'three', 50)]);
  });
  await withFile(async (file) => {
    t.ok((await fleetAt(file, 100)).a === large);
    t.strictSame([(await fleetAt(file, 101)).a, (await fleetAt(file, 102)).a], ['two', 'three']);
  });
});

t.test('whatever a limit drops or a purge erases, every time that is left gives the fleet as it was', async (t) => {
  const change = fc.tuple(fc.constantFrom('a', 'A', 'b', 'c'), fc.boolean());
  const holds = async (changes, historyMaxAge, historyMaxSize) => {
    await HistoryFile.create(path, 'here', 0, [host('a', 'first'), host('still', 'first')]);
    const fleets = [{ a: 'first', still: 'first' }];
    const limits = { historyMaxAge, historyMaxSize };
    await withFile(async (file) => {
      for (const [name, exists] of changes) {
        const text = exists ? `${name} at ${fleets.length}` : undefined;
        await file.append([host(name, text, fleets.length)]);
        fleets.push({ ...fleets.at(-1), [name]: text });
      }
      await trim(file, limits, changes.length);
    });
    const isRight = (names) =>
      withFile(async (file) => {
        for (let time = file.header.since; time < fleets.length; time++) {
          const fleet = await fleetAt(file, time);
          if (names.some((name) => fleet[name] !== fleets[time][name])) return false;
        }
        return !isOverLimits(file, limits, changes.length) || !names.includes('a');
      });
    if (!(await isRight(['a', 'A', 'b', 'c', 'still']))) return false;
    if (!fleets.at(-1).a) return true;
    await withFile((file) => purge(file, 'host', 'a', 'alice'));
    const left = readFileSync(path, 'utf8').match(/(?<="name":"a".*"text":")[^"]*/gi);
    const current = [fleets.at(-1).a, fleets.at(-1).A].filter(Boolean);
    return left.sort().join() === current.sort().join() && isRight(['b', 'c', 'still']);
  };
  const property = fc.asyncProperty(fc.array(change, { maxLength: 12 }), fc.nat(14), fc.nat(3000), holds);
  await t.resolves(fc.assert(property, { seed: 17, numRuns: 40 }));
});

t.test('ISO 8601 times are read in their usual forms, and one with no zone is local', async (t) => {
  process.env.TZ = 'Asia/Kolkata';
  const forms = {
    '2026-03-01T22:30:00.000Z': [
      '2026-03-01T22:30Z',
      '20260301T223000Z',
      '2026-03-01 22:30:00 UTC',
      '2026-03-02t04:00',
    ],
    '2026-03-01T21:30:00.123Z': ['2026-03-01T22:30:00.123456+01:00', '2026-03-01T16:30:00,123-0500'],
    '2026-03-01T20:30:00.500Z': ['2026-03-01T22:30:00.5+02'],
    '2026-02-28T18:30:00.000Z': ['2026-03-01'],
  };
  for (const [meant, given] of Object.entries(forms))
    for (const one of given) t.equal(formatTime(parseTime(one)), meant);
  for (const bad of ['', 'yesterday', '1', '03/01/2026', '2026-02-30', '2026-03-01T25:00Z', '2026-03-01T10:00+99']) {
    t.throws(() => parseTime(bad), /is not an ISO 8601 time/, bad);
  }
});

t.test('a size has a unit in any letter case, or is in bytes', async (t) => {
  t.strictSame(['900', '1.5kb', '100MB', '2 G', '1MiB'].map(byteSize), [900, 1500, 1e8, 2e9, 2 ** 20]);
  t.throws(() => byteSize('-1MB'), /is not a size/);
});
