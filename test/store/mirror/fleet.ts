import { until } from '../../support/wait.js';

export const documentOf = (value) => `classes: [base]\nparameters: {value: "${value}"}\n`;

/** Stores hosts h0, h1... whose parameter `value` is their own name, and returns the names. */
export async function storeFleet(consul, size) {
  const names = Array.from({ length: size }, (_, n) => `h${n}`);
  await consul.putMany(names.map((name) => [`host/${name}`, documentOf(name)]));
  return names;
}

/** A lookup in a few words: "v1", "v1 stale", or the status. */
export async function lookUp(service, name) {
  const reply = await service.request(`/v1/enc/${name}`, { headers: { accept: 'application/json' } });
  if (reply.status !== 200) return reply.status;
  return `${reply.json().parameters.value}${reply.headers['x-enc-stale'] === undefined ? '' : ' stale'}`;
}

export const untilAnswer = (service, name, answer) =>
  until(`${name} is answered with ${answer}`, async () => (await lookUp(service, name)) === answer);

export async function metric(service, name) {
  const lines = (await service.request('/metrics')).text.split('\n');
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
}

export const untilMetric = (service, name, value) =>
  until(`${name} is ${value}`, async () => (await metric(service, name)) === value);

/** Looks the fleet up without pause. `stop` gives how many answers came, and those that were wrong or failed. */
export function keepLookingUp(services, names) {
  const seen = { answers: 0, wrong: [] };
  let going = true;
  const loops = services.map(async (service) => {
    for (let n = 0; going; n++) {
      const name = names[n % names.length];
      const answer = await lookUp(service, name);
      seen.answers++;
      if (answer !== name && answer !== `${name} stale`) seen.wrong.push(`${name}: ${answer}`);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  });
  return async function stop() {
    going = false;
    await Promise.all(loops);
    return seen;
  };
}

/** A node's classes as "a b c", or the status. */
export async function classesOf(service, name) {
  const reply = await service.request(`/v1/enc/${name}`);
  return reply.status === 200
    ? [...reply.text.matchAll(/^ {2}"(.*)": \{\}$/gm)].map(([, one]) => one).join(' ')
    : reply.status;
}
