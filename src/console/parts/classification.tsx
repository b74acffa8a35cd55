import type { VNode } from 'preact';
import { oneLine } from '../../base/text/one-line.js';
import { WHY } from '../../documents/groups/explanation-text.js';
import type { Explanation } from '../../documents/groups/shapes.js';
import { type Place, PlaceLink } from './findings.js';
import { Badge } from './layout.js';
import { Value } from './reveal.js';
import { Empty } from './states.js';

type Explained = Explanation['values'][number];

/** Each value that Puppet gets, with its source and what it overrode. */
export function Classification({ explanation, pasted }: { explanation: Explanation; pasted?: Place }): VNode {
  const { classes, values } = explanation;
  if (classes.length + values.length === 0) {
    return <Empty title="No classes, parameters, data or environment">Puppet gets an empty classification.</Empty>;
  }
  const rowsUnder = (field: string, className?: string): VNode[] =>
    values
      .filter(({ path }) => path[0] === field && (className === undefined || path[1] === className))
      .map((value) => <ValueRows key={JSON.stringify(value.path)} value={value} pasted={pasted} />);

  return (
    <table class="classification">
      <thead>
        <tr>
          <th>Name</th>
          <th>Value</th>
          <th>Source</th>
        </tr>
      </thead>
      <tbody>{rowsUnder('environment')}</tbody>
      {classes.map(({ name, sources }) => (
        <tbody key={name} class="nested">
          <tr class="band">
            <th colSpan={2} scope="rowgroup">
              <span class="muted">class</span> <code>{oneLine(name)}</code>
            </th>
            <td class="places">
              {sources.map((source) => (
                <PlaceLink key={source.location} place={source} pasted={pasted} />
              ))}
            </td>
          </tr>
          {rowsUnder('classes', name)}
        </tbody>
      ))}
      <Section title="top-scope parameters" rows={rowsUnder('parameters')} />
      <Section title="Hiera data" rows={rowsUnder('data')} />
    </table>
  );
}

function Section({ title, rows }: { title: string; rows: readonly VNode[] }): VNode | null {
  if (rows.length === 0) return null;
  return (
    <tbody class="nested">
      <tr class="band">
        <th colSpan={3} scope="rowgroup">
          <span class="muted">{title}</span>
        </th>
      </tr>
      {rows}
    </tbody>
  );
}

function ValueRows({ value, pasted }: { value: Explained; pasted: Place | undefined }): VNode {
  const { path, text, source, overrode } = value;
  return (
    <>
      <tr>
        <th scope="row">
          <code>{oneLine(path.slice(path[0] === 'data' ? 1 : -1).join('.'))}</code>
        </th>
        <td>{text === undefined ? <Badge tone="error">conflict</Badge> : <Value path={path} text={text} />}</td>
        <td class="places">{source && <PlaceLink place={source} pasted={pasted} />}</td>
      </tr>
      {overrode.map((other) => (
        <tr key={other.source.location} class="overridden">
          <th scope="row">{!source ? 'set to' : other.text === text ? 'also' : 'overrides'}</th>
          <td>
            <Value path={path} text={other.text} />
          </td>
          <td class="places">
            <PlaceLink place={other.source} pasted={pasted} />
            <span>{WHY[other.why]}</span>
          </td>
        </tr>
      ))}
    </>
  );
}
