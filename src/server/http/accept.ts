const JSON_TYPE = /^(application\/([\w.-]+\+)?json|(text\/)?pson)$/;
const TEXT_TYPE = /^(text\/.*|(application\/(x-)?)?yaml)$/;

/** Whether the caller likes JSON better than YAML or text. A tie, and no preference, mean no. */
export function prefersJson(accept: string | undefined): boolean {
  if (accept === undefined || !/son/i.test(accept)) return false;
  return quality(accept, JSON_TYPE) > quality(accept, TEXT_TYPE);
}

/** Whether the caller takes YAML or text, and nothing that JSON would satisfy. */
export function acceptsOnlyText(accept: string | undefined): boolean {
  if (accept === undefined) return false;
  return quality(accept, TEXT_TYPE) > 0 && quality(accept, JSON_TYPE) + quality(accept, /^(\*|application)\/\*$/) === 0;
}

function quality(accept: string, types: RegExp): number {
  const qualities = accept.split(',').map((range) => {
    const [type = '', ...parameters] = range.split(';').map((part) => part.trim().toLowerCase());
    if (!types.test(type)) return 0;
    return Number(parameters.find((parameter) => parameter.startsWith('q='))?.slice(2) ?? 1) || 0;
  });
  return Math.max(...qualities);
}
