// The sample of changes that a dry run would make.

import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';
import { keyText } from '../format.js';
import { Card, Scroll } from '../parts.js';

const VERBS = { create: 'Create', update: 'Change', delete: 'Delete' };

export function Changes({ changes }: { changes: NonNullable<RunDetails['changes']> }): VNode | null {
  if (changes.length === 0) return null;
  return (
    <Card title="Some of the changes">
      <Scroll label="The changes" long>
        <table class="values">
          <thead>
            <tr>
              <th class="number">Row</th>
              <th>Record</th>
              <th>Values</th>
            </tr>
          </thead>
          <tbody>
            {changes.map(({ row, table, action, key, fields, byKeys }, index) => (
              <tr key={index}>
                <th scope="row" class="number">
                  {row === 0 ? 'Absent' : row}
                </th>
                <td>
                  {`${VERBS[action]} ${table}`}
                  <small>
                    <bdi>{byKeys?.record ?? keyText(key)}</bdi>
                  </small>
                </td>
                <td>
                  {(byKeys?.fields ?? fields).map((field) => (
                    <span key={field.name} class="field">
                      <span class="quiet">{field.name}</span>{' '}
                      {action === 'update' && (
                        <>
                          <del>{field.old ?? '(empty)'}</del> →{' '}
                        </>
                      )}
                      <bdi>{(action === 'delete' ? field.old : field.new) ?? '(empty)'}</bdi>
                    </span>
                  ))}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </Scroll>
    </Card>
  );
}
