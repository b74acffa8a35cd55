export const STRINGS = ['map', 'string'];

export const required = (type = 'string') => ({ type, required: true });
export const optional = (type = 'string') => ({ type, optional: true });
export const computed = (type = 'string') => ({ type, computed: true });
export const blocks = (fields, nesting = 'list') => ({ fields, nesting });
